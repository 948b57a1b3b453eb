// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "agent/compile/plan.h"
#include "agent/compile/stacked_links.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

using intent::Mode;
using loader::XdpUse;

// What fits in the one page of an XDP buffer.
constexpr uint32_t single_buffer_mtu = 3498;

// The ports whose frames are taken whole, or by VLAN.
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

// The name of the link that the config refers to, or the reference itself while that link is missing.
const std::string& name_of(const std::string& reference, const host::Host& host) {
    const auto* link = host.find(reference);
    return link ? link->name : reference;
}

// A glob that asks for XDP means the interfaces that can have it.
intent::InterfaceRule rule_by_glob(intent::InterfaceRule rule, const host::Link& link) {
    if (link.is_bare)
        rule.mode = Mode::automatic;
    return rule;
}

// The interfaces that packets are routed from.
WantedInterfaces listed_interfaces(const intent::Intent& intent, const host::Host& host) {
    WantedInterfaces listed;
    for (const auto& rule : intent.interfaces)
        if (!host::is_glob(rule.pattern))
            listed.emplace(name_of(rule.pattern, host), rule);
    for (const auto& rule : intent.interfaces)
        for (const auto& [name, link] : host.links)
            if (link.answers_to(rule.pattern))
                listed.emplace(name, rule_by_glob(rule, link));
    for (const auto& adjacency : intent.adjacencies)
        listed.try_emplace(name_of(adjacency.interface, host));
    if (intent.isis) {
        for (const auto& circuit : intent.isis->interfaces) {
            const auto* link = host.find(circuit.name);
            if (!circuit.is_passive && (!link || link->is_ethernet))
                listed.try_emplace(name_of(circuit.name, host));
        }
    }
    for (const auto& rule : intent.steering)
        if (rule.conditions && !rule.conditions->interface.empty())
            listed.try_emplace(name_of(rule.conditions->interface, host));
    return listed;
}

WantedInterfaces wanted_interfaces(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    auto wanted = listed_interfaces(intent, host);
    std::set<std::string> listed;
    for (const auto& [name, rule] : wanted)
        listed.insert(name);
    std::ranges::move(add_stacked_links(wanted, listed, host), std::back_inserter(plan.warnings));
    for (const auto& service : intent.services)
        for (const auto& instance : service.instances)
            for (const auto& reference : {instance.in_interface, instance.out_interface})
                wanted.try_emplace(name_of(reference, host));
    for (const auto& circuit : attachment_circuits(intent))
        wanted.try_emplace(name_of(circuit.interface, host));
    std::erase_if(wanted,
                  [](const auto& each) { return each.first.empty() || host::is_own_link(each.first); });
    return wanted;
}

// The tables in which the node sends toward SIDs. Any other is a tenant's.
std::set<uint32_t> core_tables(const intent::Intent& intent) {
    std::set<uint32_t> tables{host::main_table};
    for (const auto& locator : intent.locators) {
        for (const auto& sid : locator.sids) {
            if (sid.behavior->code == abi::BEHAVIOR_END)
                tables.insert(sid.table6);
            for (const auto& path : sid.paths)
                tables.insert(path.table);
        }
    }
    return tables;
}

// An SR-aware service is inside the domain, whatever table its interface is in.
std::set<std::string> trusted_interfaces(const intent::Intent& intent, const host::Host& host) {
    std::set<std::string> names;
    for (const auto& service : intent.services)
        if (service.flags & abi::SERVICE_SR_AWARE)
            for (const auto& instance : service.instances)
                for (const auto& reference : {instance.in_interface, instance.out_interface})
                    names.insert(name_of(reference, host));
    return names;
}

// XDP runs on a bond's members, and so routes as if packets came in on those. That must make no difference.
void act_as_bond(InterfacePlan& member, const InterfacePlan& bond) {
    if (bond.link->kind != "bond" || bond.link->ifindex != member.link->master ||
        bond.link->has_ingress_rule || bond.link->table != host::main_table || bond.has_netfilter())
        return;
    member.acts_as_bond = true;
    member.table = bond.table;
    member.is_external |= bond.is_external;
    member.hides_tags |= member.link->strips_tags && bond.link->has_vlans;
}

void plan_roles(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    const auto core = core_tables(intent);
    const auto trusted = trusted_interfaces(intent, host);
    for (auto& interface : plan.interfaces) {
        if (!interface.attach)
            continue;
        interface.table = interface.rule.table == 0 ? interface.link->table : interface.rule.table;
        const bool is_tenants =
            interface.is_routed() && !core.contains(interface.table) && !trusted.contains(interface.name);
        interface.is_external = interface.rule.is_external.value_or(is_tenants);
    }
    for (auto& interface : plan.interfaces) {
        if (!interface.attach || interface.is_routed())
            continue;
        const auto* device = &host.routed_device(*interface.link);
        const auto master = std::ranges::find(plan.interfaces, device, &InterfacePlan::link);
        if (master != plan.interfaces.end())
            act_as_bond(interface, *master);
    }
}

// Only a trial shows it of the other links: some drivers of hardware do not say all that they can do.
bool lacks_native_xdp(const host::Link& link) {
    const bool may_have_it =
        link.kind.empty() || link.kind == "bond" || link.kind == "veth" || link.kind == "tun";
    return !may_have_it && !(link.xdp && link.xdp->runs);
}

constexpr uint32_t least_ipv6_mtu = 1280;

// For an interface that does not forward a family.
void add_forwarding_fault(const host::Link& link, int family, const host::Link* loopback,
                          std::set<ForwardingFault>& faults) {
    const auto name = shell_word(link.name);
    if (family == AF_INET6 && link.mtu < least_ipv6_mtu) {
        faults.insert({fmt::format("{} has an MTU of {}, and below {} Linux has no IPv6 on it",
                                   printable(link.name), link.mtu, least_ipv6_mtu),
                       fmt::format("ip link set {} mtu {}", name, least_ipv6_mtu)});
        return;
    }
    // The loopback device has the setting of the host as a whole, unless someone took care to change that.
    const bool is_alone_off = family == AF_INET && loopback && loopback->forwards_ipv4;
    std::string sysctl = family == AF_INET ? "net.ipv4.ip_forward" : "net.ipv6.conf.all.forwarding";
    if (is_alone_off)
        sysctl = "net/ipv4/conf/" + link.name + "/forwarding";
    faults.insert({fmt::format("forwarding is off, by {}", printable(sysctl)),
                   "sysctl -w " + shell_word(sysctl) + "=1"});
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
    interface.attach = link.is_ethernet || link.is_bare;
    interface.reason = "configured";
    if (!interface.attach) {
        interface.reason = "neither Ethernet nor a tunnel";
        plan.obstacles.push_back(fmt::format(
            "{} is not an Ethernet interface, a tun or a tunnel with one far end; remove it from the config",
            printable(link.name)));
    } else if (link.is_bare) {
        interface.reason = "XDP needs an Ethernet header";
        if (mode == Mode::xdp)
            plan.obstacles.push_back(fmt::format(
                "{} has no Ethernet header, which XDP needs; use mode auto or tc", printable(link.name)));
    } else if (mode == Mode::automatic) {
        const auto against = reason_against_xdp(interface);
        interface.xdp = against.empty() ? XdpUse::if_possible : XdpUse::never;
        interface.reason = against.empty() ? "its driver has native XDP" : against;
    } else if (mode == Mode::xdp && link.foreign_xdp) {
        interface.reason = reason_against_xdp(interface);
        plan.obstacles.push_back(
            fmt::format("{} has the foreign XDP program {}; remove that, or use mode auto or tc",
                        printable(link.name), *link.foreign_xdp));
    } else if (mode == Mode::xdp && lacks_native_xdp(link)) {
        interface.reason = "its driver has no native XDP";
        plan.obstacles.push_back(
            fmt::format("the driver of {} has no native XDP; use mode auto or tc", printable(link.name)));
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
std::set<ForwardingFault> forwarding_faults(const intent::Intent& intent, const host::Host& host,
                                            const Plan& plan) {
    bool needs_ipv6 = intent.enabled && !std::ranges::all_of(intent.policies, &intent::Policy::is_labelled);
    bool needs_ipv4 = false;
    const auto sends_to = [&](const Address& address) {
        if (address.family == AF_INET)
            needs_ipv4 = true;
        else
            needs_ipv6 = true;
    };
    for (const auto* sids : {&intent.mpls.connected, &intent.mpls.local, &intent.mpls.mapped})
        for (const auto& sid : *sids)
            sends_to(sid.prefix.address);
    for (const auto& adjacency : intent.adjacencies)
        if (adjacency.label)
            sends_to(adjacency.next_hops[0]);
    const auto forwards_ipv4 = [](const intent::Sid& sid) {
        const unsigned flags = sid.behavior->flags;
        return sid.behavior->code == abi::BEHAVIOR_END_GTP4_E ||
               ((flags & abi::SID_TAKES_IPV4) && !(flags & abi::SID_USD));
    };
    for (const auto& locator : intent.locators) {
        if (!intent.is_up(locator))
            continue;
        needs_ipv6 = true;
        needs_ipv4 |= std::ranges::any_of(locator.sids, forwards_ipv4);
    }
    std::set<ForwardingFault> faults;
    const auto* loopback = host.find("lo");
    if (needs_ipv6 && !plan.interfaces.empty() && loopback && !loopback->forwards_ipv6)
        add_forwarding_fault(*loopback, AF_INET6, loopback, faults);
    for (const auto& each : plan.interfaces) {
        if (needs_ipv6 && each.is_routed() && !each.link->forwards_ipv6)
            add_forwarding_fault(*each.link, AF_INET6, loopback, faults);
        if (needs_ipv4 && each.is_routed() && !each.link->forwards_ipv4)
            add_forwarding_fault(*each.link, AF_INET, loopback, faults);
    }
    return faults;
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
    for (const auto& [name, rule] : wanted_interfaces(intent, host, plan)) {
        InterfacePlan interface{
            .name = name, .link = host.find(name), .rule = rule, .reason = "there is no such interface"};
        if (const auto* link = interface.link) {
            interface.hides_tags = link->strips_tags && (link->has_vlans || takes_frames.contains(name));
            choose_mode(interface, plan);
            if (link->is_bare && takes_frames.contains(name))
                plan.obstacles.push_back(
                    fmt::format("{} has no Ethernet header, so it cannot carry frames", printable(name)));
            interface.misses_frames = takes_frames.contains(name) && link->is_ethernet &&
                                      link->kind != "veth" && !link->is_promiscuous;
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
    plan_roles(intent, host, plan);
    for (const auto& [cause, command] : forwarding_faults(intent, host, plan))
        plan.obstacles.push_back(fmt::format("{}; run: {}", cause, command));
}

} // namespace srv6::compile
