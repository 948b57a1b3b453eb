#include "loader/dataplane.h"

#include <algorithm>
#include <sys/socket.h>

#include <fmt/core.h>

#include "common/error.h"
#include "loader/bpffs.h"
#include "loader/programs.h"

namespace srv6::loader {
namespace {

// The folders in the bpffs.
constexpr const char* links_folder = "links";
constexpr const char* state_folder = "state";
constexpr const char* sets_folder = "programs";
constexpr const char* namespace_folder = "netns";

// Unlike a namespace's inode number, its cookie is never used again.
std::string namespace_cookie() {
    const Fd probe(checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open", "a socket"));
    uint64_t cookie = 0;
    socklen_t size = sizeof cookie;
    checked(getsockopt(probe.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size), "identify",
            "the network namespace");
    return std::to_string(cookie);
}

} // namespace

Dataplane::Dataplane(const Path& bpffs)
    : bpffs_(bpffs), links_(bpffs / links_folder), state_(bpffs / state_folder) {}

bool Dataplane::serves_this_namespace() const {
    return path_exists(bpffs_ / namespace_folder / namespace_cookie());
}

// An ifindex means something in one namespace only.
void Dataplane::check_namespace() const {
    if (!serves_this_namespace() && links_.any_alive())
        throw Error(Error::Kind::host_cannot,
                    fmt::format("cannot use {}: it serves another network namespace; name that one with "
                                "--netns, or choose another --state-dir",
                                bpffs_.parent_path().native()));
}

void Dataplane::claim_namespace() {
    check_namespace();
    if (serves_this_namespace())
        return;
    links_.abandon();
    remove_tree(bpffs_ / namespace_folder);
    make_directories(bpffs_ / namespace_folder / namespace_cookie());
}

CommitReport Dataplane::commit(const Tables& tables, const StateSlots& slots) {
    ensure_bpffs(bpffs_);
    claim_namespace();
    const auto image = lay_out(tables);
    Object tc(Hook::tc);
    const auto state = state_.choose(tc, tables, slots);
    ProgramSet programs(bpffs_ / sets_folder, tc, image, state);
    state_.prepare(state, slots);

    CommitReport report;
    const unsigned active = programs.active_generation();
    const bool differs = programs.count_differences(image, active) > 0;
    const auto sets = list_directory(bpffs_ / sets_folder);
    const bool replaces_set = programs.is_new() || sets.size() > 1;
    report.entries_written = programs.write(image, active ^ 1);

    // Attaching can fail, so it comes before the switch: a port that the active generation does not
    // name passes everything. But links move to another set only once that has switched.
    if (differs && replaces_set)
        programs.switch_generation();
    report.links_changed = links_.attach(tables.attachments, programs);
    if (differs && !replaces_set)
        programs.switch_generation();
    report.links_changed += links_.detach_all_but(tables.attachments);

    if (differs || replaces_set) {
        wait_for_programs();
        report.entries_written += programs.write(image, active);
    }
    for (const auto& set : sets)
        if (set != programs.folder().filename())
            remove_tree(bpffs_ / sets_folder / set);
    state_.finish(state, slots);
    return report;
}

void Dataplane::remove() {
    if (!is_bpffs(bpffs_))
        return;
    check_namespace();
    if (serves_this_namespace())
        links_.detach_all_but({});
    for (const char* folder : {links_folder, sets_folder, state_folder, namespace_folder})
        remove_tree(bpffs_ / folder);
    release_bpffs(bpffs_);
}

void Dataplane::forget_routes() const {
    for (const auto& set : list_directory(bpffs_ / sets_folder))
        ProgramSet::forget_routes(bpffs_ / sets_folder / set);
}

void Dataplane::set_failed_links(std::span<const unsigned> ifindexes) const {
    abi::failed_links failed{};
    std::ranges::copy(ifindexes.last(std::min<size_t>(ifindexes.size(), MAX_FAILED_LINKS)), failed.ifindexes);
    for (const auto& set : list_directory(bpffs_ / sets_folder))
        ProgramSet::set_failed_links(bpffs_ / sets_folder / set, failed);
}

std::map<unsigned, Attached> Dataplane::attached() const {
    return serves_this_namespace() ? links_.attached() : std::map<unsigned, Attached>{};
}

std::map<std::string, uint32_t> Dataplane::verifier_costs() const {
    std::map<std::string, uint32_t> costs;
    for (const auto& set : list_directory(bpffs_ / sets_folder))
        for (const auto* hook : {"tc", "xdp"})
            if (const auto path = bpffs_ / sets_folder / set / hook; path_exists(path))
                costs[hook] = verified_instructions(path);
    return costs;
}

bool Dataplane::is_loaded() const {
    return serves_this_namespace() && !list_directory(bpffs_ / sets_folder).empty();
}

bool Dataplane::pins_are_transient() const {
    return bpffs_is_transient(bpffs_);
}

} // namespace srv6::loader
