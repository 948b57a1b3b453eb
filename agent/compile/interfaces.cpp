#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "agent/compile/plan.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

using intent::Mode;
using loader::XdpUse;

// What fits in the one page of an XDP buffer.
constexpr uint32_t single_buffer_mtu = 3498;

// Those whose frames are taken whole, or by VLAN.
std::vector<intent::Attachment> attachment_circuits(const intent::Intent& intent) {
    std::vector<intent::Attachment> found;
    for (const auto& pseudowire : intent.pseudowires)
        found.push_back(pseudowire.attachment);
    for (const auto& [id, bridge] : intent.bridges)
        for (const auto& port : bridge.ports)
            found.push_back(port.attachment);
    for (const auto& service : intent.services)
        if (service.takes(abi::INNER_ETHERNET))
            for (const auto& instance : service.instances)
                found.push_back({instance.in_interface});
    return found;
}

// While it is missing, the reference stands for it.
const std::string& name_of(const std::string& reference, const host::Host& host) {
    const auto* link = host.find(reference);
    return link ? link->name : reference;
}

std::map<std::string, intent::InterfaceRule> wanted_interfaces(const intent::Intent& intent,
                                                               const host::Host& host) {
    std::map<std::string, intent::InterfaceRule> wanted;
    const auto want = [&](const std::string& reference, const intent::InterfaceRule& rule = {}) {
        wanted.emplace(name_of(reference, host), rule);
    };
    for (const auto& rule : intent.interfaces)
        if (!host::is_glob(rule.pattern))
            want(rule.pattern, rule);
    for (const auto& rule : intent.interfaces)
        for (const auto& [name, link] : host.links)
            if (link.answers_to(rule.pattern))
                wanted.emplace(name, rule);
    for (const auto& service : intent.services)
        for (const auto& instance : service.instances)
            for (const auto& reference : {instance.in_interface, instance.out_interface})
                want(reference);
    for (const auto& adjacency : intent.adjacencies)
        want(adjacency.interface);
    for (const auto& circuit :
         intent.isis ? std::span(intent.isis->interfaces) : std::span<const intent::IsisInterface>())
        if (const auto* link = host.find(circuit.name); !circuit.is_passive && (!link || link->is_ethernet))
            want(circuit.name);
    wanted.erase("");
    for (const auto& rule : intent.steering)
        if (rule.conditions && !rule.conditions->interface.empty())
            want(rule.conditions->interface);
    for (const auto& circuit : attachment_circuits(intent))
        want(circuit.interface);
    wanted.erase(host::kernel_end);
    wanted.erase(host::dataplane_end);
    return wanted;
}

// Why mode auto takes tc, if it does.
std::string reason_against_xdp(const InterfacePlan& interface) {
    const auto& link = *interface.link;
    if (link.foreign_xdp)
        return fmt::format("the foreign XDP program {} is attached", *link.foreign_xdp);
    if (link.kind == "veth")
        return "on veth, XDP would lose the checksums that the sender offloaded";
    if (interface.hides_tags)
        return "VLAN tags matter here, and rx-vlan-offload hides them from XDP";
    if (!link.kind.empty() || (link.xdp && !link.xdp->runs))
        return "its driver has no native XDP";
    return "";
}

void choose_mode(InterfacePlan& interface, Plan& plan) {
    const Mode mode = interface.rule.mode;
    const auto& link = *interface.link;
    interface.attach = link.is_ethernet;
    interface.reason = "configured";
    if (!link.is_ethernet) {
        interface.reason = "not an Ethernet interface";
        plan.obstacles.push_back(
            fmt::format("{} is not an Ethernet interface; remove it from the config", printable(link.name)));
    } else if (mode == Mode::automatic) {
        const auto against = reason_against_xdp(interface);
        interface.xdp = against.empty() ? XdpUse::if_possible : XdpUse::never;
        interface.reason = against.empty() ? "its driver has native XDP" : against;
    } else if (mode == Mode::xdp && link.foreign_xdp) {
        interface.reason = reason_against_xdp(interface);
        plan.obstacles.push_back(
            fmt::format("{} has the foreign XDP program {}; remove that, or use mode auto or tc",
                        printable(link.name), *link.foreign_xdp));
    } else if (mode == Mode::xdp) {
        interface.xdp = XdpUse::required;
        if (interface.hides_tags)
            interface.reason = "configured; but tc does the work until rx-vlan-offload is off";
        else if (link.kind == "veth")
            interface.reason = "configured; TCP and UDP need tx checksum offload off at the veth's far end";
    }
}

} // namespace

// bpf_fib_lookup() answers only for an interface that forwards.
std::vector<std::string> missing_sysctls(const intent::Intent& intent, const host::Host& host,
                                         const Plan& plan) {
    bool needs_ipv6 = intent.enabled && !std::ranges::all_of(intent.policies, &intent::Policy::is_labelled);
    bool needs_ipv4 = false;
    const auto sends_to = [&](const Address& address) {
        (address.family == AF_INET ? needs_ipv4 : needs_ipv6) = true;
    };
    for (const auto* sids : {&intent.mpls.connected, &intent.mpls.local, &intent.mpls.mapped})
        for (const auto& sid : *sids)
            sends_to(sid.prefix.address);
    for (const auto& adjacency : intent.adjacencies)
        if (adjacency.label)
            sends_to(adjacency.next_hops[0]);
    for (const auto& locator : intent.locators) {
        needs_ipv6 |= intent.is_up(locator);
        needs_ipv4 |=
            intent.is_up(locator) && std::ranges::any_of(locator.sids, [](const intent::Sid& sid) {
                return sid.behavior->code == abi::BEHAVIOR_END_GTP4_E ||
                       (sid.behavior->flags & (abi::SID_TAKES_IPV4 | abi::SID_USD)) == abi::SID_TAKES_IPV4;
            });
    }
    const auto any_lacks = [&](bool host::Link::* forwards) {
        return std::ranges::any_of(plan.interfaces,
                                   [&](const auto& each) { return each.attach && !(each.link->*forwards); });
    };
    std::vector<std::string> missing;
    const auto* loopback = host.find("lo");
    if (needs_ipv6 && !plan.interfaces.empty() &&
        (any_lacks(&host::Link::forwards_ipv6) || (loopback && !loopback->forwards_ipv6)))
        missing.emplace_back("net.ipv6.conf.all.forwarding");
    if (needs_ipv4 && any_lacks(&host::Link::forwards_ipv4))
        missing.emplace_back("net.ipv4.ip_forward");
    return missing;
}

bool sends_xdp(const host::Link& link, const host::Host& host) {
    if (link.kind == "bond") {
        bool has_member = false;
        for (const auto& [name, each] : host.links) {
            if (each.master != link.ifindex)
                continue;
            // A member runs the bond's program, and does not show it.
            auto member = each;
            if (link.xdp_program != 0 && !link.foreign_xdp)
                member.xdp_program = link.xdp_program;
            if (!sends_xdp(member, host))
                return false;
            has_member = true;
        }
        return has_member && link.bond_mode_sends_xdp;
    }
    if (!link.is_ethernet || (!link.kind.empty() && link.kind != "veth" && link.kind != "tun"))
        return false;
    if (link.xdp)
        return link.xdp->sends && (link.xdp->sends_multi_buffer || link.mtu <= single_buffer_mtu);
    // An older kernel does not say. Drivers set up their XDP queues with a program; a veth depends
    // on its peer, which cannot be seen from here.
    return link.kind.empty() && link.xdp_program != 0 && !link.foreign_xdp && link.mtu <= single_buffer_mtu;
}

void plan_interfaces(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    std::set<std::string> takes_frames;
    for (const auto& circuit : attachment_circuits(intent))
        takes_frames.insert(name_of(circuit.interface, host));
    for (const auto& [name, rule] : wanted_interfaces(intent, host)) {
        InterfacePlan interface{
            .name = name, .link = host.find(name), .rule = rule, .reason = "there is no such interface"};
        if (const auto* link = interface.link) {
            interface.hides_tags = link->strips_tags && (link->has_vlans || takes_frames.contains(name));
            choose_mode(interface, plan);
            interface.misses_frames =
                takes_frames.contains(name) && link->kind != "veth" && !link->is_promiscuous;
            if (interface.misses_frames)
                plan.warnings.push_back(
                    fmt::format("{0} takes only frames for its own MAC; run: ip link set {1} promisc on",
                                printable(name), shell_word(name)));
        } else {
            plan.warnings.push_back(fmt::format(
                "interface {} does not exist; srv6d attaches to it when it appears", in_quotes(name)));
        }
        plan.interfaces.push_back(std::move(interface));
    }
    for (const auto& sysctl : missing_sysctls(intent, host, plan))
        plan.obstacles.push_back(fmt::format("forwarding is off; run: sysctl -w {}=1", sysctl));
}

} // namespace srv6::compile
