// SPDX-License-Identifier: Apache-2.0
#include "agent/observe/leaks.h"

#include <algorithm>

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include <fmt/core.h>

#include "agent/host/route_messages.h"

namespace srv6::observe {
namespace {

using Rules = std::vector<host::RoutingRule>;
using Destinations = std::map<uint32_t, std::vector<Prefix>>; // by table, none inside another

bool forwards(const host::Link& link, int family) {
    return family == AF_INET ? link.forwards_ipv4 : link.forwards_ipv6;
}

// The table of the first rule that takes all packets from a link.
uint32_t linux_table(const host::Link& link, const Rules& rules) {
    for (const auto& rule : rules) {
        const bool takes_all = (rule.ingress.empty() || rule.ingress == link.name) && !rule.is_inverted &&
                               rule.takes_unmarked && !rule.names_egress && !rule.has_other_selectors &&
                               !rule.suppresses;
        if (!takes_all || rule.action != FR_ACT_TO_TBL)
            continue;
        if (rule.takes_vrf_table && link.table != host::main_table)
            return link.table;
        if (!rule.takes_vrf_table && rule.table != RT_TABLE_LOCAL && !rule.is_ours)
            return rule.table;
    }
    return link.table;
}

void find_strayed_ports(const compile::Plan& plan, int family, const Rules& rules, std::vector<Leak>& leaks) {
    for (const auto& port : plan.interfaces) {
        if (!port.is_routed() || port.rule.table == 0 || !forwards(*port.link, family))
            continue;
        if (const uint32_t actual = linux_table(*port.link, rules); actual != port.table)
            leaks.push_back(
                {fmt::format("{} has table {}, but Linux routes its unsteered IPv{} packets in table {}",
                             printable(port.name), port.table, family == AF_INET ? 4 : 6, actual),
                 fmt::format("ip{} rule add iif {} lookup {} pref 2000", family == AF_INET ? "" : " -6",
                             shell_word(port.name), port.table)});
    }
}

// Another's rule that comes before one of ours. Ours move ahead of it if a priority is free there, once
// the config is applied again or srv6d notices.
void find_earlier_rules(int family, const Rules& rules, std::vector<Leak>& leaks) {
    const auto last_own =
        std::find_if(rules.rbegin(), rules.rend(), [](const auto& rule) { return rule.is_ours; });
    const auto earlier = std::find_if(last_own, rules.rend(), [](const auto& rule) {
        return !rule.is_ours && rule.table != RT_TABLE_LOCAL;
    });
    if (earlier != rules.rend())
        leaks.push_back({fmt::format("the IPv{} routing rule of priority {} comes before those for "
                                     "netfilter, and may take steered packets",
                                     family == AF_INET ? 4 : 6, earlier->priority),
                         "give it a priority of 1000 or more"});
}

Destinations steered_destinations(const state::Sources& sources, int family) {
    Destinations destinations;
    for (const auto& rule : sources.intent.steering)
        if (rule.policy && rule.destination.address.family == family &&
            (!rule.conditions || rule.conditions->interface.empty()))
            destinations[rule.table == 0 ? host::main_table : rule.table].push_back(rule.destination);
    for (auto& [table, prefixes] : destinations)
        prefixes = compile::outermost(std::move(prefixes));
    return destinations;
}

// One of the destinations that the table has a route for, in whole or in part.
std::optional<Prefix> routed_destination(int family, uint32_t table,
                                         const std::vector<Prefix>& destinations) {
    std::optional<Prefix> found;
    host::Netlink(NETLINK_ROUTE).ask(host::route_dump_request(family, table), [&](const nlmsghdr& reply) {
        if (found)
            return;
        const auto route = host::parse_route(reply);
        if (!route || route->table != table || route->way.type != RTN_UNICAST ||
            route->prefix.address.is_link_local())
            return;
        const auto behind = std::ranges::upper_bound(destinations, route->prefix);
        if (behind != destinations.begin() && std::prev(behind)->contains(route->prefix.address))
            found = *std::prev(behind);
        else if (behind != destinations.end() && route->prefix.contains(behind->address))
            found = *behind;
    });
    return found;
}

// The interfaces that forward though the config does not list them, by the table that Linux routes in.
std::map<uint32_t, std::vector<std::string>> unlisted_interfaces(const state::Sources& sources, int family,
                                                                 const Rules& rules) {
    std::set<const host::Link*> listed;
    for (const auto& each : sources.plan.interfaces)
        listed.insert(each.link);
    std::map<uint32_t, std::vector<std::string>> unlisted;
    for (const auto& [name, link] : sources.host.links)
        if (link.is_up && forwards(link, family) && !link.is_port && !listed.contains(&link) &&
            name != "lo" && link.kind != "vrf" && !host::is_own_link(name))
            unlisted[linux_table(link, rules)].push_back(printable(name));
    return unlisted;
}

void find_unlisted(const state::Sources& sources, int family, const Rules& rules, std::vector<Leak>& leaks) {
    const auto destinations = steered_destinations(sources, family);
    for (const auto& [table, names] : unlisted_interfaces(sources, family, rules)) {
        const auto steered = destinations.find(table);
        if (steered == destinations.end())
            continue;
        const auto example = routed_destination(family, table, steered->second);
        if (example)
            leaks.push_back({fmt::format("what comes in on {} is not steered, and Linux would route {} bare",
                                         join(names, ", "), example->text()),
                             "add them to dataplane/interface, or turn their forwarding off"});
    }
}

} // namespace

std::vector<Leak> find_leaks(const state::Sources& sources) {
    std::vector<Leak> leaks;
    for (const int family : {AF_INET, AF_INET6}) {
        const auto rules = host::list_rules(family);
        find_strayed_ports(sources.plan, family, rules, leaks);
        find_earlier_rules(family, rules, leaks);
        find_unlisted(sources, family, rules, leaks);
    }
    return leaks;
}

} // namespace srv6::observe
