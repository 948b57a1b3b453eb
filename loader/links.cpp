// SPDX-License-Identifier: Apache-2.0
#include "loader/links.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <linux/if_link.h>
#include <net/if.h>
#include <optional>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/error.h"
#include "common/text.h"
#include "loader/programs.h"

namespace srv6::loader {
namespace {

// BPF_TCX_INGRESS and BPF_TCX_EGRESS, of Linux 6.6
constexpr auto tcx_ingress = static_cast<bpf_attach_type>(46);
constexpr auto tcx_egress = static_cast<bpf_attach_type>(47);
// Marks our clsact filter.
constexpr uint32_t clsact_handle = 0x5276;

template <typename Info>
Info info_of(int fd) {
    Info info{};
    uint32_t size = sizeof info;
    checked(bpf_obj_get_info_by_fd(fd, &info, &size), "inspect", "a BPF link or program");
    return info;
}

// 0 unless a live link is pinned there. tcx keeps its ifindex where XDP does, and it reads 0 once the
// interface is gone.
uint32_t program_of_link(const Path& path) {
    const Fd link(bpf_obj_get(path.c_str()));
    if (!link && errno == ENOENT)
        return 0;
    checked(link.get(), "open", path.native());
    const auto info = info_of<bpf_link_info>(link.get());
    return info.xdp.ifindex == 0 ? 0 : info.prog_id;
}

bool interface_exists(unsigned ifindex) {
    std::array<char, IF_NAMESIZE> name{};
    return if_indextoname(ifindex, name.data()) != nullptr;
}

// Runs one change to an interface's links, and returns whether it changed any.
template <typename Change>
bool unless_gone(const Attachment& interface, Change change) {
    try {
        return change();
    } catch (const Error&) {
        if (interface_exists(interface.ifindex))
            throw;
        return false;
    }
}

// In the order in which they run.
std::vector<uint32_t> tcx_programs(unsigned ifindex) {
    constexpr uint32_t kernels_limit = 64;
    std::vector<uint32_t> ids(kernels_limit);
    uint32_t count = kernels_limit;
    if (bpf_prog_query(static_cast<int>(ifindex), tcx_ingress, 0, nullptr, ids.data(), &count) < 0)
        return {};
    ids.resize(count);
    return ids;
}

Fd create_xdp_link(const Attachment& interface, int program) {
    const bpf_link_create_opts options{.sz = sizeof options, .flags = XDP_FLAGS_DRV_MODE};
    Fd link(bpf_link_create(program, static_cast<int>(interface.ifindex), BPF_XDP, &options));
    if (link || interface.xdp == XdpUse::if_possible)
        return link;
    throw Error(Error::Kind::host_cannot,
                fmt::format("{}; its driver has no native XDP, or none at this MTU or queue count: use mode "
                            "auto or tc",
                            Error::system("attach the XDP program to", interface.name, errno).what()));
}

struct PinName {
    std::string kind;
    unsigned ifindex;
};

std::vector<PinName> pin_names(const Path& folder) {
    std::vector<PinName> pins;
    for (const auto& name : list_directory(folder))
        if (const auto dash = name.find('-'); dash != std::string::npos)
            pins.push_back({name.substr(0, dash), static_cast<unsigned>(std::stoul(name.substr(dash + 1)))});
    return pins;
}

// Returns whether there is a link, and it had to change.
bool update_link(const Path& path, int program) {
    const uint32_t linked = program_of_link(path);
    if (linked == 0 || linked == info_of<bpf_prog_info>(program).id)
        return false;
    checked(bpf_link_update(open_pinned(path).get(), program, nullptr), "update link", path.native());
    return true;
}

// libbpf refuses options whose padding is not zero, which a list of initializers does not promise.
bpf_tc_hook clsact_hook(unsigned ifindex) {
    bpf_tc_hook hook;
    std::memset(&hook, 0, sizeof hook);
    hook.sz = sizeof hook;
    hook.ifindex = static_cast<int>(ifindex);
    hook.attach_point = BPF_TC_INGRESS;
    return hook;
}

bpf_tc_opts clsact_filter() {
    bpf_tc_opts filter;
    std::memset(&filter, 0, sizeof filter);
    filter.sz = sizeof filter;
    filter.handle = clsact_handle;
    filter.priority = clsact_priority;
    return filter;
}

uint32_t clsact_program(unsigned ifindex) {
    const auto hook = clsact_hook(ifindex);
    auto filter = clsact_filter();
    return bpf_tc_query(&hook, &filter) == 0 ? filter.prog_id : 0;
}

// The qdisc stays: it is shared, and others may have added filters to it.
void detach(const Path& path, const PinName& name) {
    if (name.kind == "clsact") {
        const auto hook = clsact_hook(name.ifindex);
        const auto filter = clsact_filter();
        bpf_tc_detach(&hook, &filter);
    } else {
        // Unpinning alone would detach it too, but some time later.
        bpf_link_detach(open_pinned(path).get());
    }
    remove_tree(path);
}

} // namespace

Path Links::pin_of(const std::string& kind, unsigned ifindex) const {
    return folder_ / fmt::format("{}-{}", kind, ifindex);
}

std::map<unsigned, Attached> Links::attached() const {
    std::map<unsigned, Attached> found;
    for (const auto& [kind, ifindex] : pin_names(folder_)) {
        if (kind == "clsact") {
            if (clsact_program(ifindex) != 0)
                found[ifindex].clsact = true;
        } else if (program_of_link(pin_of(kind, ifindex)) != 0) {
            if (kind == "xdp")
                found[ifindex].xdp = true;
            else
                found[ifindex].tcx = true;
        }
    }
    return found;
}

uint32_t Links::linked_program(const std::string& kind, unsigned ifindex) const {
    if (kind != "clsact")
        return program_of_link(pin_of(kind, ifindex));
    return path_exists(pin_of(kind, ifindex)) ? clsact_program(ifindex) : 0;
}

// A device that moves to another namespace takes its links along, and may keep its ifindex there.
uint32_t Links::tc_program(unsigned ifindex) const {
    const uint32_t linked = linked_program("tcx", ifindex);
    if (linked == 0)
        return linked_program("clsact", ifindex);
    return std::ranges::count(tcx_programs(ifindex), linked) > 0 ? linked : 0;
}

std::vector<std::string> Links::faults(std::span<const Attachment> wanted, const ProgramSet& programs) const {
    std::vector<std::string> found;
    const uint32_t tc = programs.program_id(Hook::tc);
    const uint32_t xdp = programs.program_id(Hook::xdp);
    for (const auto& [ifindex, name, xdp_use] : wanted) {
        if (!interface_exists(ifindex))
            continue;
        const auto check = [&, &interface = name](const char* hook, uint32_t linked, uint32_t ours) {
            if (linked == 0 || linked != ours)
                found.push_back(fmt::format("the {} program on {} is {}", hook, printable(interface),
                                            linked == 0 ? "detached" : "not the one that was loaded"));
        };
        check("tc", tc_program(ifindex), tc);
        if (xdp_use == XdpUse::required ||
            (xdp_use == XdpUse::if_possible && path_exists(pin_of("xdp", ifindex))))
            check("XDP", linked_program("xdp", ifindex), xdp);
    }
    return found;
}

std::vector<std::string> Links::programs_before_ours(unsigned ifindex) const {
    const uint32_t ours = linked_program("tcx", ifindex);
    std::vector<std::string> names;
    for (const uint32_t id : tcx_programs(ifindex)) {
        if (id == ours)
            break;
        names.push_back(fmt::format("{} (id {})", in_quotes(program_name(id)), id));
    }
    return names;
}

size_t count_tcx_programs(unsigned ifindex, Direction direction) {
    const auto hook = direction == Direction::ingress ? tcx_ingress : tcx_egress;
    uint32_t count = 0;
    return bpf_prog_query(static_cast<int>(ifindex), hook, 0, nullptr, nullptr, &count) < 0 ? 0 : count;
}

bool Links::any_alive() const {
    return std::ranges::any_of(pin_names(folder_), [&](const PinName& name) {
        return name.kind != "clsact" && program_of_link(pin_of(name.kind, name.ifindex)) != 0;
    });
}

void Links::abandon() {
    remove_tree(folder_);
}

// A clsact filter is no link, so the pin holds its program, as a record.
void Links::attach_clsact(const Attachment& interface, int program) {
    pin(program, pin_of("clsact", interface.ifindex));
    auto hook = clsact_hook(interface.ifindex);
    if (const int result = bpf_tc_hook_create(&hook); result != -EEXIST)
        checked(result, "add a clsact qdisc to", interface.name);
    auto filter = clsact_filter();
    filter.prog_fd = program;
    filter.flags = BPF_TC_F_REPLACE;
    checked(bpf_tc_attach(&hook, &filter), "attach the tc program to", interface.name);
}

void Links::attach_tc(const Attachment& interface, int program) {
    const Fd link(bpf_link_create(program, static_cast<int>(interface.ifindex), tcx_ingress, nullptr));
    if (!link && errno == EINVAL) { // the kernel has no tcx
        attach_clsact(interface, program);
        return;
    }
    checked(link.get(), "attach the tc program to", interface.name);
    pin(link.get(), pin_of("tcx", interface.ifindex));
}

bool Links::attach_xdp(const Attachment& interface, int program) {
    const auto link = create_xdp_link(interface, program);
    if (link)
        pin(link.get(), pin_of("xdp", interface.ifindex));
    return static_cast<bool>(link);
}

// For an interface that lacks our tc program: the links under its ifindex may be on a device that has moved.
void Links::drop_strayed_links(unsigned ifindex) {
    if (linked_program("tcx", ifindex) != 0)
        detach(pin_of("tcx", ifindex), {"tcx", ifindex});
    const uint32_t linked = linked_program("xdp", ifindex);
    uint32_t running = 0;
    if (linked != 0 && bpf_xdp_query_id(static_cast<int>(ifindex), XDP_FLAGS_DRV_MODE, &running) == 0 &&
        running != linked)
        detach(pin_of("xdp", ifindex), {"xdp", ifindex});
}

size_t Links::add_missing(std::span<const Attachment> wanted, ProgramSet& programs) {
    size_t changed = 0;
    for (const auto& interface : wanted) {
        // tc first: XDP relies on it.
        changed += unless_gone(interface, [&] {
            if (tc_program(interface.ifindex) != 0)
                return false;
            drop_strayed_links(interface.ifindex);
            attach_tc(interface, programs.program(Hook::tc));
            return true;
        });
        if (interface.xdp != XdpUse::never && linked_program("xdp", interface.ifindex) == 0)
            changed +=
                unless_gone(interface, [&] { return attach_xdp(interface, programs.program(Hook::xdp)); });
    }
    return changed;
}

size_t Links::move_to(std::span<const Attachment> wanted, ProgramSet& programs) {
    const int tc = programs.program(Hook::tc);
    const uint32_t tc_id = programs.program_id(Hook::tc);
    size_t changed = 0;
    for (const auto& interface : wanted) {
        changed += unless_gone(interface, [&] {
            const uint32_t filter = linked_program("clsact", interface.ifindex);
            if (filter == 0 || filter == tc_id)
                return update_link(pin_of("tcx", interface.ifindex), tc);
            attach_clsact(interface, tc);
            return true;
        });
        if (interface.xdp != XdpUse::never)
            changed += unless_gone(interface, [&] {
                return update_link(pin_of("xdp", interface.ifindex), programs.program(Hook::xdp));
            });
    }
    return changed;
}

size_t Links::detach_all_but(std::span<const Attachment> wanted) {
    std::map<unsigned, XdpUse> kept;
    for (const auto& interface : wanted)
        kept.emplace(interface.ifindex, interface.xdp);
    size_t changed = 0;
    auto names = pin_names(folder_);
    std::ranges::reverse(names); // XDP before tc
    for (const auto& name : names) {
        const auto use = kept.find(name.ifindex);
        if (use == kept.end() || (name.kind == "xdp" && use->second == XdpUse::never)) {
            detach(pin_of(name.kind, name.ifindex), name);
            changed++;
        }
    }
    return changed;
}

void try_xdp(const Attachment& interface) {
    const std::array<bpf_insn, 2> pass{
        {{.code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = BPF_REG_0, .imm = XDP_PASS},
         {.code = BPF_JMP | BPF_EXIT}}};
    bpf_prog_load_opts options{
        .sz = sizeof options, .expected_attach_type = BPF_XDP, .prog_flags = BPF_F_XDP_HAS_FRAGS};
    const Fd program(checked(
        bpf_prog_load(BPF_PROG_TYPE_XDP, "srv6ctl_trial", "Dual BSD/GPL", pass.data(), pass.size(), &options),
        "load", "an XDP program"));
    unless_gone(interface,
                [&] { return bpf_link_detach(create_xdp_link(interface, program.get()).get()) == 0; });
}

uint32_t pinned_program_id(const Path& program) {
    return info_of<bpf_prog_info>(open_pinned(program).get()).id;
}

std::optional<uint32_t> verified_instructions(const Path& program) {
    const Fd pinned(bpf_obj_get(program.c_str()));
    return pinned ? std::optional(info_of<bpf_prog_info>(pinned.get()).verified_insns) : std::nullopt;
}

std::string program_name(uint32_t id) {
    const Fd program(bpf_prog_get_fd_by_id(id));
    return program ? info_of<bpf_prog_info>(program.get()).name : "";
}

} // namespace srv6::loader
