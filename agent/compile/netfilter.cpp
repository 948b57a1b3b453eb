// SPDX-License-Identifier: Apache-2.0
// The links, routing rules and routes that take packets through Linux's forwarding: see bpf/netfilter.h.
#include <algorithm>

#include <fmt/core.h>

#include "agent/compile/plan.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

using host::NetfilterRouting;
using host::NetfilterRule;

// The first of three in a row: for steered packets, for decapsulated ones, and for those with no route.
// They come before all of the operator's rules, which would otherwise take packets around their policy. A
// rule that is added with no priority goes in front, so ours must then move on.
uint32_t first_priority(const host::Host& host) {
    constexpr uint32_t usual = 900;
    constexpr uint32_t count = 3;
    return std::clamp(host.first_rule_priority, count + 1, usual + count) - count;
}

// The top four bits of a table's number say what it is for. host::is_netfilter_table() covers these.
constexpr uint32_t destinations_range = 0xa0000000;
constexpr uint32_t conditions_range = 0xb0000000;
constexpr uint32_t cross_connects_range = 0xc0000000;

constexpr uint32_t own_table(uint32_t range, uint64_t key) {
    return range | (key & 0x0fffffff);
}

// Has the destinations that a table's rules steer whatever the packet is.
constexpr uint32_t destinations_table(uint32_t table) {
    return own_table(destinations_range, table);
}

// Has a default route, for the rules with conditions.
constexpr uint32_t conditions_table(uint32_t table) {
    return own_table(conditions_range, table);
}

bool is_cross_connect(const intent::Sid& sid, const intent::Path& path) {
    return sid.behavior->code == abi::BEHAVIOR_END_DX && path.segments.empty();
}

template <typename Visit>
void for_each_sid(const intent::Intent& intent, Visit visit) {
    for (const auto& locator : intent.locators)
        if (intent.is_up(locator))
            for (const auto& sid : locator.sids)
                visit(locator, sid);
}

NetfilterRule::Ports port_selector(const std::optional<intent::PortRange>& range) {
    return range ? NetfilterRule::Ports{range->low, range->high} : NetfilterRule::Ports{};
}

// Linux must tell steered packets exactly, or others would skip the filters of their egress.
std::string_view what_linux_cannot_match(const intent::Conditions& asked) {
    const auto is_at_an_end = [](const std::optional<intent::PortRange>& range) {
        return range && (range->low == 0 || range->high == UINT16_MAX);
    };
    if (asked.dscp)
        return "dscp; remove that";
    if (asked.protocol == 0)
        return "protocol 0; remove that";
    if (is_at_an_end(asked.source_ports) || is_at_an_end(asked.destination_ports))
        return "port 0 or 65535; keep its ports within 1-65534";
    return "";
}

std::optional<Prefix> prefix_selector(const std::optional<Prefix>& prefix) {
    return prefix && prefix->length > 0 ? prefix : std::nullopt;
}

class RoutingMaker {
public:
    RoutingMaker(const intent::Intent& intent, const Plan& plan, const host::Host& host)
        : intent_(intent), plan_(plan), host_(host) {}

    NetfilterRouting run() {
        for (const uint32_t table : plan_.netfilter_tables)
            add_decapsulated(table);
        for_each_sid(intent_, [&](const auto&, const intent::Sid& sid) { add_cross_connects(sid); });
        std::map<std::pair<uint32_t, int>, std::vector<const intent::SteeringRule*>> steering;
        for (const auto& rule : intent_.steering)
            if (const auto table = steering_table(rule, plan_, host_))
                steering[{*table, rule.destination.address.family}].push_back(&rule);
        for (const auto& [scope, rules] : steering)
            add_steered(scope.first, scope.second, rules);
        return std::move(routing_);
    }

private:
    void add_decapsulated(uint32_t table) {
        const auto link = host::netfilter_kernel_end(table);
        for (const int family : {AF_INET, AF_INET6}) {
            routing_.rules.insert(
                {.family = family, .priority = priority_ + 1, .ingress = link, .table = table});
            // A rule with no table drops what that table has no route for.
            routing_.rules.insert({.family = family, .priority = priority_ + 2, .ingress = link});
        }
    }

    void add_cross_connects(const intent::Sid& sid) {
        const Prefix everything{{sid.behavior->flags & abi::SID_TAKES_IPV4 ? AF_INET : AF_INET6}};
        for (const auto& path : sid.paths)
            if (const auto* link = host_.find(path.interface);
                is_cross_connect(sid, path) && link && link->is_up)
                routing_.routes.insert({.table = netfilter_table(path, host_),
                                        .prefix = everything,
                                        .gateway = {link->ifindex, path.next_hop}});
    }

    // A packet from a VRF's port is routed as if it came from the VRF.
    std::vector<std::string> rule_names(const host::Link& port) const {
        const auto* vrf = port.master == 0 ? nullptr : host_.find(port.master);
        return vrf ? std::vector{port.name, vrf->name} : std::vector{port.name};
    }

    std::set<std::string> ingresses(uint32_t table, const std::string& only) const {
        const auto* named = only.empty() ? nullptr : host_.find(only);
        const unsigned wanted = named ? host_.routed_device(*named).ifindex : 0;
        std::set<std::string> names;
        for (const auto& port : plan_.interfaces)
            if (port.has_netfilter() && port.table == table &&
                (!named || port.link->ifindex == wanted || port.link->macvlan_of == wanted))
                std::ranges::copy(rule_names(*port.link), std::inserter(names, names.end()));
        return names;
    }

    // The node's own addresses are holes too, since its local table need not be the first.
    void add_routes(uint32_t table, uint32_t own, int family, const std::vector<Prefix>& prefixes,
                    const host::Link& link) {
        auto holes = unsteerable_prefixes(family);
        const bool is_vrf =
            std::ranges::any_of(host_.links, [&](const auto& each) { return each.second.table == table; });
        for (const auto& each : host_.addresses)
            if (each.address.family == family && each.table == (is_vrf ? table : host::main_table))
                holes.push_back({each.address, each.address.width()});
        holes = outermost(std::move(holes));
        for (const auto& prefix : prefixes) {
            const auto behind = std::ranges::upper_bound(holes, prefix);
            if (behind != holes.begin() && std::prev(behind)->contains(prefix.address))
                continue;
            routing_.routes.insert({.table = own, .prefix = prefix, .gateway = {link.ifindex}});
            routing_.routes.insert({.table = own, .prefix = prefix, .is_backstop = true});
            for (auto hole = behind; hole != holes.end() && prefix.contains(hole->address); ++hole)
                routing_.routes.insert({.table = own, .prefix = *hole});
        }
    }

    // Linux is given all conditions that its rules have, so that what is not steered stays its own.
    void add_conditional(uint32_t table, const intent::SteeringRule& rule) {
        const auto& asked = *rule.conditions;
        for (const auto& ingress : ingresses(table, asked.interface))
            routing_.rules.insert({.family = rule.destination.address.family,
                                   .priority = priority_,
                                   .ingress = ingress,
                                   .table = conditions_table(table),
                                   .source = prefix_selector(asked.source),
                                   .destination = prefix_selector(rule.destination),
                                   .protocol = asked.protocol.value_or(0),
                                   .source_ports = port_selector(asked.source_ports),
                                   .destination_ports = port_selector(asked.destination_ports)});
    }

    void add_steered(uint32_t table, int family, const std::vector<const intent::SteeringRule*>& rules) {
        const auto* link = host_.find(host::netfilter_kernel_end(table));
        const auto names = ingresses(table, /*only=*/"");
        if (!link || !link->is_up || names.empty())
            return;
        const size_t rules_before = routing_.rules.size();
        std::vector<Prefix> destinations;
        std::vector<Prefix> native;
        for (const auto* rule : rules) {
            if (!rule->policy || is_native(*rule->policy, intent_, plan_)) {
                if (!rule->conditions)
                    native.push_back(rule->destination);
            } else if (rule->conditions && what_linux_cannot_match(*rule->conditions).empty())
                add_conditional(table, *rule);
            else
                destinations.push_back(rule->destination);
        }
        if (routing_.rules.size() > rules_before)
            add_routes(table, conditions_table(table), family, {Prefix{{family}}}, *link);
        if (destinations.empty())
            return;
        const auto cover = cover_of(destinations, native);
        add_routes(table, destinations_table(table), family, cover.steered, *link);
        for (const auto& hole : cover.holes)
            routing_.routes.insert({.table = destinations_table(table), .prefix = hole});
        for (const auto& name : names)
            routing_.rules.insert({.family = family,
                                   .priority = priority_,
                                   .ingress = name,
                                   .table = destinations_table(table)});
    }

    const intent::Intent& intent_;
    const Plan& plan_;
    const host::Host& host_;
    const uint32_t priority_ = first_priority(host_);
    NetfilterRouting routing_;
};

void plan_sid(const intent::Locator& locator, const intent::Sid& sid, const host::Host& host, Plan& plan) {
    if (sid.behavior->flags & (abi::SID_TAKES_IPV4 | abi::SID_TAKES_IPV6))
        plan.netfilter_tables.insert({sid.table4, sid.table6});
    for (const auto& path : sid.paths) {
        if (!is_cross_connect(sid, path))
            continue;
        plan.netfilter_tables.insert(netfilter_table(path, host));
        if (path.next_hop && path.interface.empty())
            plan.obstacles.push_back(fmt::format("with netfilter, each path of {} must name its interface",
                                                 locator.sid(sid.function).text()));
    }
}

// Linux's rules have no way to say "but for these packets" of a rule that comes before them.
bool is_exception_to_conditions(const intent::SteeringRule& native, const intent::Intent& intent) {
    const auto is_around_it = [&](const intent::SteeringRule& rule) {
        return rule.conditions && rule.table == native.table &&
               rule.destination.length < native.destination.length &&
               rule.destination.contains(native.destination.address);
    };
    return native.conditions || std::ranges::any_of(intent.steering, is_around_it);
}

void refuse_unfit_rules(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    std::map<uint32_t, std::string> ports; // one of each table
    for (const auto& port : plan.interfaces)
        if (port.has_netfilter())
            ports.emplace(port.table, printable(port.name));
    for (const auto& rule : intent.steering) {
        const auto port = ports.find(steering_table(rule, plan, host).value_or(0));
        if (port == ports.end())
            continue;
        // It takes packets that are for the node, which Linux would never forward.
        if (rule.policy && intent.policies[*rule.policy].is_from_gtp())
            plan.obstacles.push_back(fmt::format(
                "H.M.GTP4.D cannot take packets from {}, which has netfilter; turn that off", port->second));
        else if (rule.policy && intent.policies[*rule.policy].headend->payload == intent::Payload::ethernet)
            plan.obstacles.push_back(fmt::format("{} has netfilter, so Linux routes its packets for {}, and "
                                                 "their frames are lost to H.Encaps.L2",
                                                 port->second, rule.destination.text()));
        else if (!rule.policy && is_exception_to_conditions(rule, intent))
            plan.obstacles.push_back(fmt::format("{} has netfilter, so the native rule for {} can have no "
                                                 "conditions, nor lie within a rule that has some",
                                                 port->second, rule.destination.text()));
        else if (const auto what = rule.conditions ? what_linux_cannot_match(*rule.conditions) : "";
                 !what.empty())
            plan.obstacles.push_back(
                fmt::format("{} has netfilter, so Linux must match the rule for {}, and cannot match {}",
                            port->second, rule.destination.text(), what));
    }
}

} // namespace

uint32_t netfilter_table(const intent::Path& path, const host::Host& host) {
    const auto* link = host.find(path.interface);
    if (!link)
        return path.table;
    return own_table(cross_connects_range,
                     stable_hash(link->name + " " + path.next_hop.value_or(Address{}).text()));
}

// Any table may have a route out of a port with netfilter, so each table that packets are decapsulated
// into gets a netfilter link.
void plan_netfilter(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    auto& tables = plan.netfilter_tables;
    for (const auto& port : plan.interfaces)
        if (intent.forwards() && port.has_netfilter())
            tables.insert({port.table, host::main_table});
    if (tables.empty())
        return;
    for_each_sid(intent, [&](const auto& locator, const auto& sid) { plan_sid(locator, sid, host, plan); });
    for (const auto& [label, bound] : intent.mpls.statics)
        tables.insert(bound.table);
    tables.erase(TABLE_BY_RULES);
    refuse_unfit_rules(intent, host, plan);
}

NetfilterRouting netfilter_routing(const intent::Intent& intent, const Plan& plan, const host::Host& host) {
    return plan.netfilter_tables.empty() ? NetfilterRouting{} : RoutingMaker(intent, plan, host).run();
}

} // namespace srv6::compile
