// SPDX-License-Identifier: Apache-2.0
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
constexpr const char* tap_folder = "tap";
constexpr const char* notes_folder = "notes";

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

Image Dataplane::image_of(const Tables& tables) const {
    Features loaded;
    uint32_t copy_bytes = MIN_COPY_BYTES;
    for (const auto& set : list_directory(bpffs_ / sets_folder)) {
        loaded.add(ProgramSet::features_of(set));
        copy_bytes = std::max(copy_bytes, ProgramSet::copy_bytes_of(bpffs_ / sets_folder / set));
    }
    return lay_out(tables, loaded, copy_bytes_ == 0 ? copy_bytes : copy_bytes_);
}

Map Dataplane::route_copy(const std::string& program_set) const {
    return Map::open(bpffs_ / sets_folder / program_set / "routes");
}

Map Dataplane::followed_counters(const std::string& program_set) const {
    return Map::open(bpffs_ / sets_folder / program_set / "followed_counters");
}

ProgramSet Dataplane::program_set(const Image& image, const StateMaps::Choices& state) const {
    ProgramSet programs(bpffs_ / sets_folder, image, state);
    if (Tap::is_open(bpffs_ / tap_folder))
        programs.observe_into(bpffs_ / tap_folder);
    return programs;
}

CommitReport Dataplane::commit(const Tables& tables, const StateSlots& slots,
                               const std::function<void()>& before_switch) {
    ensure_bpffs(bpffs_);
    claim_namespace();
    if (!Tap::is_open(bpffs_ / tap_folder))
        remove_tree(bpffs_ / tap_folder);
    const auto image = image_of(tables);
    const auto state = state_.choose(tables, slots);
    state_.describe(state);
    auto programs = program_set(image, state);
    const bool is_new = !programs.is_whole();
    if (is_new)
        programs.load(image);
    if (std::ranges::any_of(tables.attachments, [](const auto& each) { return each.xdp != XdpUse::never; }))
        programs.program(Hook::xdp); // loads it, so that a refusal comes before any change

    CommitReport report{.program_set = programs.folder().filename(), .loaded_programs = is_new};
    const unsigned active = programs.active_generation();
    const unsigned idle = active ^ 1;
    const bool differs = !programs.differences(image, active).empty();
    const auto sets = list_directory(bpffs_ / sets_folder);
    const bool replaces_set = is_new || sets.size() > 1;
    report.entries_written = programs.write(image, idle);
    // As late as can be: what the old programs learn after this is not carried over.
    state_.prepare(state, slots);

    // A new link can be refused, so it comes before the switch: a port that the active generation does not
    // name passes everything. But links move to another set only once that has switched.
    report.links_changed = links_.add_missing(tables.attachments, programs);
    before_switch();
    notes().remove(Notes::patched);
    if (differs)
        programs.switch_generation();
    report.links_changed += links_.move_to(tables.attachments, programs);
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

std::unique_ptr<SidPatcher> Dataplane::sid_patcher(Tables tables, const StateSlots& slots) const {
    const auto image = image_of(tables);
    return std::make_unique<SidPatcher>(program_set(image, state_.choose(tables, slots)), state_, image,
                                        std::move(tables));
}

std::vector<std::string> Dataplane::drift(const Tables& tables, const StateSlots& slots) const {
    const auto image = image_of(tables);
    auto programs = program_set(image, state_.choose(tables, slots));
    // Patched entries lie elsewhere than in the image, and maybe in maps of other sizes.
    if (is_loaded() && notes().has(Notes::patched))
        return {};
    if (!is_loaded() || !programs.is_whole())
        return {missing_pins};
    auto found = links_.faults(tables.attachments, programs);
    for (const auto& [map, count] : programs.differences(image, programs.active_generation()))
        found.push_back(fmt::format("the map {} differs from the config in {} {}", map, count,
                                    count == 1 ? "entry" : "entries"));
    return found;
}

abi::observation Dataplane::explain(const Tables& tables, const StateSlots& slots,
                                    const TestFrame& frame) const {
    const auto image = image_of(tables);
    const auto programs = program_set(image, state_.choose(tables, slots));
    if (!is_loaded() || !programs.is_whole())
        throw Error(Error::Kind::host_cannot,
                    "this build's programs are not in the kernel; apply the config, or start srv6d");
    return dry_run(programs.load_for_dry_runs(image), frame);
}

std::unique_ptr<Tap> Dataplane::open_tap(const abi::packet_filter& filter) const {
    if (!is_loaded())
        throw Error(Error::Kind::host_cannot, "no programs are in the kernel; apply a config first");
    return std::make_unique<Tap>(bpffs_ / tap_folder, filter);
}

void Dataplane::remove() {
    if (!is_bpffs(bpffs_))
        return;
    check_namespace();
    if (serves_this_namespace())
        links_.detach_all_but({});
    for (const char* folder :
         {links_folder, sets_folder, state_folder, tap_folder, notes_folder, namespace_folder})
        remove_tree(bpffs_ / folder);
    release_bpffs(bpffs_);
}

Signals Dataplane::signals() const {
    return Signals(bpffs_ / sets_folder);
}

Notes Dataplane::notes() const {
    return Notes(bpffs_ / notes_folder);
}

void Dataplane::settle_held(const ResolutionOf& resolution_of) const {
    if (!serves_this_namespace())
        return;
    for (const auto& set : list_directory(bpffs_ / sets_folder))
        if (auto held = ProgramSet::held_packets(bpffs_ / sets_folder / set))
            state_.add_to_counters(take_settled(std::move(*held), resolution_of));
}

std::map<unsigned, Attached> Dataplane::attached() const {
    return serves_this_namespace() ? links_.attached() : std::map<unsigned, Attached>{};
}

std::map<std::string, uint32_t> Dataplane::verifier_costs() const {
    std::map<std::string, uint32_t> costs;
    for (const auto& set : list_directory(bpffs_ / sets_folder))
        for (const auto* hook : {"tc", "xdp"})
            if (const auto cost = verified_instructions(bpffs_ / sets_folder / set / hook))
                costs[hook] = *cost;
    return costs;
}

bool Dataplane::is_loaded() const {
    return serves_this_namespace() && !list_directory(bpffs_ / sets_folder).empty();
}

bool Dataplane::pins_are_transient() const {
    return bpffs_is_transient(bpffs_);
}

} // namespace srv6::loader
