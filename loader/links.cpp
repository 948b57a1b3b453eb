// SPDX-License-Identifier: Apache-2.0
#include "loader/links.h"

#include <algorithm>
#include <array>
#include <linux/if_link.h>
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

// tcx keeps its ifindex where XDP does. It reads 0 once the interface is gone.
bool is_alive(const Fd& link) {
    return info_of<bpf_link_info>(link.get()).xdp.ifindex != 0;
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

// Nothing if there is no live link at `path`; otherwise whether it had to change.
std::optional<bool> update_link(const Path& path, int program) {
    if (!path_exists(path))
        return std::nullopt;
    const auto link = open_pinned(path);
    if (!is_alive(link))
        return std::nullopt;
    if (info_of<bpf_link_info>(link.get()).prog_id == info_of<bpf_prog_info>(program).id)
        return false;
    checked(bpf_link_update(link.get(), program, nullptr), "update link", path.native());
    return true;
}

bpf_tc_hook clsact_hook(unsigned ifindex) {
    return {.sz = sizeof(bpf_tc_hook), .ifindex = static_cast<int>(ifindex), .attach_point = BPF_TC_INGRESS};
}

bpf_tc_opts clsact_filter() {
    return {.sz = sizeof(bpf_tc_opts), .handle = clsact_handle, .priority = clsact_priority};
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
        } else if (is_alive(open_pinned(pin_of(kind, ifindex)))) {
            if (kind == "xdp")
                found[ifindex].xdp = true;
            else
                found[ifindex].tcx = true;
        }
    }
    return found;
}

uint32_t Links::linked_program(const std::string& kind, unsigned ifindex) const {
    if (!path_exists(pin_of(kind, ifindex)))
        return 0;
    if (kind == "clsact")
        return clsact_program(ifindex);
    const auto link = open_pinned(pin_of(kind, ifindex));
    return is_alive(link) ? info_of<bpf_link_info>(link.get()).prog_id : 0;
}

std::vector<std::string> Links::faults(std::span<const Attachment> wanted, const ProgramSet& programs) const {
    std::vector<std::string> found;
    const uint32_t tc = programs.program_id(Hook::tc);
    const uint32_t xdp = programs.program_id(Hook::xdp);
    for (const auto& [ifindex, name, xdp_use] : wanted) {
        const auto check = [&, &interface = name](const char* hook, uint32_t linked, uint32_t ours) {
            if (linked == 0 || linked != ours)
                found.push_back(fmt::format("the {} program on {} is {}", hook, printable(interface),
                                            linked == 0 ? "detached" : "not the one that was loaded"));
        };
        check("tc", std::max(linked_program("tcx", ifindex), linked_program("clsact", ifindex)), tc);
        if (xdp_use == XdpUse::required ||
            (xdp_use == XdpUse::if_possible && path_exists(pin_of("xdp", ifindex))))
            check("XDP", linked_program("xdp", ifindex), xdp);
    }
    return found;
}

std::vector<std::string> Links::programs_before_ours(unsigned ifindex) const {
    std::array<uint32_t, 64> ids{}; // the kernel's limit
    uint32_t count = ids.size();
    if (bpf_prog_query(static_cast<int>(ifindex), tcx_ingress, 0, nullptr, ids.data(), &count) < 0)
        return {};
    std::vector<std::string> names;
    for (size_t i = 0; i < count && ids.at(i) != linked_program("tcx", ifindex); i++)
        names.push_back(fmt::format("{} (id {})", in_quotes(program_name(ids.at(i))), ids.at(i)));
    return names;
}

size_t count_tcx_programs(unsigned ifindex, Direction direction) {
    const auto hook = direction == Direction::ingress ? tcx_ingress : tcx_egress;
    uint32_t count = 0;
    return bpf_prog_query(static_cast<int>(ifindex), hook, 0, nullptr, nullptr, &count) < 0 ? 0 : count;
}

bool Links::any_alive() const {
    return std::ranges::any_of(pin_names(folder_), [&](const PinName& name) {
        return name.kind != "clsact" && is_alive(open_pinned(pin_of(name.kind, name.ifindex)));
    });
}

void Links::abandon() {
    remove_tree(folder_);
}

// A clsact filter is no link, so the pin holds its program, as a record.
bool Links::attach_clsact(const Attachment& interface, int program) {
    if (clsact_program(interface.ifindex) == info_of<bpf_prog_info>(program).id)
        return false;
    pin(program, pin_of("clsact", interface.ifindex));
    auto hook = clsact_hook(interface.ifindex);
    if (const int result = bpf_tc_hook_create(&hook); result != -EEXIST)
        checked(result, "add a clsact qdisc to", interface.name);
    auto filter = clsact_filter();
    filter.prog_fd = program;
    filter.flags = BPF_TC_F_REPLACE;
    checked(bpf_tc_attach(&hook, &filter), "attach the tc program to", interface.name);
    return true;
}

bool Links::attach_tc(const Attachment& interface, int program) {
    const auto path = pin_of("tcx", interface.ifindex);
    if (const auto changed = update_link(path, program))
        return *changed;
    const Fd link(bpf_link_create(program, static_cast<int>(interface.ifindex), tcx_ingress, nullptr));
    if (!link && errno == EINVAL) // the kernel has no tcx
        return attach_clsact(interface, program);
    checked(link.get(), "attach the tc program to", interface.name);
    pin(link.get(), path);
    return true;
}

bool Links::attach_xdp(const Attachment& interface, int program) {
    const auto path = pin_of("xdp", interface.ifindex);
    if (const auto changed = update_link(path, program))
        return *changed;
    const bpf_link_create_opts options{.sz = sizeof options, .flags = XDP_FLAGS_DRV_MODE};
    const Fd link(bpf_link_create(program, static_cast<int>(interface.ifindex), BPF_XDP, &options));
    if (link) {
        pin(link.get(), path);
        return true;
    }
    if (interface.xdp == XdpUse::if_possible)
        return false;
    throw Error(Error::Kind::host_cannot,
                fmt::format("{}; its driver has no native XDP, or none at this MTU or queue count: use mode "
                            "auto or tc",
                            Error::system("attach the XDP program to", interface.name, errno).what()));
}

size_t Links::attach(std::span<const Attachment> wanted, ProgramSet& programs) {
    size_t changed = 0;
    for (const auto& interface : wanted) {
        // tc first: XDP relies on it.
        changed += attach_tc(interface, programs.program(Hook::tc));
        if (interface.xdp != XdpUse::never)
            changed += attach_xdp(interface, programs.program(Hook::xdp));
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

uint32_t pinned_program_id(const Path& program) {
    return info_of<bpf_prog_info>(open_pinned(program).get()).id;
}

uint32_t verified_instructions(const Path& program) {
    return info_of<bpf_prog_info>(open_pinned(program).get()).verified_insns;
}

std::string program_name(uint32_t id) {
    const Fd program(bpf_prog_get_fd_by_id(id));
    return program ? info_of<bpf_prog_info>(program.get()).name : "";
}

} // namespace srv6::loader
