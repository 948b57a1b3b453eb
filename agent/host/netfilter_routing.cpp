// SPDX-License-Identifier: Apache-2.0
// The netlink side of NetfilterRouting.
#include <algorithm>
#include <netinet/in.h>

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "agent/host/netfilter_links.h"
#include "agent/host/route_messages.h"

namespace srv6::host {
namespace {

constexpr uint32_t backstop_metric = 4096;

uint8_t length_of(const std::optional<Prefix>& prefix) {
    return prefix ? prefix->length : 0;
}

Request rule_request(uint16_t type, uint16_t flags, const NetfilterRule& rule) {
    const fib_rule_hdr header{.family = static_cast<uint8_t>(rule.family),
                              .dst_len = length_of(rule.destination),
                              .src_len = length_of(rule.source),
                              .action =
                                  static_cast<uint8_t>(rule.table == 0 ? FR_ACT_BLACKHOLE : FR_ACT_TO_TBL)};
    Request request(type, flags, header,
                    number_attribute(FRA_PRIORITY, rule.priority) +
                        text_attribute(FRA_IIFNAME, rule.ingress) + number_attribute(FRA_TABLE, rule.table));
    request.with(FRA_PROTOCOL, bytes_of(own_protocol));
    if (rule.source)
        request.with(FRA_SRC, rule.source->address.octets());
    if (rule.destination)
        request.with(FRA_DST, rule.destination->address.octets());
    if (rule.protocol != 0)
        request.with(FRA_IP_PROTO, bytes_of(rule.protocol));
    if (rule.source_ports[0] != 0)
        request.with(FRA_SPORT_RANGE, bytes_of(rule.source_ports));
    if (rule.destination_ports[0] != 0)
        request.with(FRA_DPORT_RANGE, bytes_of(rule.destination_ports));
    return request;
}

std::optional<NetfilterRule> parse_own_rule(const nlmsghdr& message) {
    const auto& header = header_of<fib_rule_hdr>(message);
    const Attributes attributes(message, sizeof header);
    const auto prefix = [&](unsigned type, unsigned length) -> std::optional<Prefix> {
        if (length == 0)
            return std::nullopt;
        return Prefix{Address::from_bytes(header.family, attributes.bytes(type).data()), length};
    };
    if (attributes.number<uint8_t>(FRA_PROTOCOL) != own_protocol)
        return std::nullopt;
    return NetfilterRule{.family = header.family,
                         .priority = attributes.number<uint32_t>(FRA_PRIORITY),
                         .ingress = attributes.text(FRA_IIFNAME),
                         .table = attributes.number<uint32_t>(FRA_TABLE),
                         .source = prefix(FRA_SRC, header.src_len),
                         .destination = prefix(FRA_DST, header.dst_len),
                         .protocol = attributes.number<uint8_t>(FRA_IP_PROTO),
                         .source_ports = attributes.number<NetfilterRule::Ports>(FRA_SPORT_RANGE),
                         .destination_ports = attributes.number<NetfilterRule::Ports>(FRA_DPORT_RANGE)};
}

uint8_t type_of(const NetfilterRoute& route) {
    if (route.is_backstop)
        return RTN_BLACKHOLE;
    return route.is_hole() ? RTN_THROW : RTN_UNICAST;
}

Request route_request(uint16_t type, uint16_t flags, const NetfilterRoute& route) {
    const auto& [ifindex, address] = route.gateway;
    const bool needs_on_link = address && !address->is_link_local();
    const rtmsg header{.rtm_family = static_cast<uint8_t>(route.prefix.address.family),
                       .rtm_dst_len = static_cast<uint8_t>(route.prefix.length),
                       .rtm_protocol = own_protocol,
                       .rtm_type = type_of(route),
                       .rtm_flags = needs_on_link ? RTNH_F_ONLINK : 0U};
    Request request(type, flags, header, number_attribute(RTA_TABLE, route.table));
    request.with(RTA_DST, route.prefix.address.octets());
    if (route.is_backstop)
        request.with(RTA_PRIORITY, bytes_of(backstop_metric));
    if (ifindex != 0)
        request.with(RTA_OIF, bytes_of(ifindex));
    if (address)
        request.with(RTA_GATEWAY, address->octets());
    return request;
}

void read_routes(int family, uint32_t table, std::set<NetfilterRoute>& routes) {
    Netlink(NETLINK_ROUTE).ask(route_dump_request(family, table), [&](const nlmsghdr& reply) {
        const auto route = parse_route(reply);
        if (!route || route->table != table || header_of<rtmsg>(reply).rtm_protocol != own_protocol)
            return;
        const auto& way = route->way;
        const bool has_link = way.type == RTN_UNICAST && !way.legs.empty();
        routes.insert(NetfilterRoute{.table = table,
                                     .prefix = route->prefix,
                                     .gateway = has_link ? way.legs.front().gateway : Gateway{},
                                     .is_backstop = way.type == RTN_BLACKHOLE});
    });
}

void add_rules(Netlink& netlink, const std::set<NetfilterRule>& rules) {
    for (const auto& rule : rules) {
        const int error = netlink.ask(rule_request(RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL, rule));
        must(error == EEXIST ? 0 : error, "add a routing rule for", rule.ingress);
    }
}

} // namespace

NetfilterRouting present_netfilter_routing() {
    NetfilterRouting present;
    for (const int family : {AF_INET, AF_INET6}) {
        std::set<uint32_t> tables;
        const Request request(RTM_GETRULE, NLM_F_DUMP, fib_rule_hdr{.family = static_cast<uint8_t>(family)});
        dump_whole(NETLINK_ROUTE, request, "the routing rules", [&](const nlmsghdr& reply) {
            if (const auto rule = parse_own_rule(reply)) {
                present.rules.insert(*rule);
                tables.insert(rule->table);
            }
        });
        for (const uint32_t table : tables)
            if (is_netfilter_table(table))
                read_routes(family, table, present.routes);
    }
    return present;
}

void add_netfilter_routing(const NetfilterRouting& wanted) {
    if (wanted.rules.empty())
        return;
    Netlink netlink(NETLINK_ROUTE);
    const auto present = present_netfilter_routing();
    // Holes first, so that no route takes what it should not.
    for (const bool adds_holes : {true, false})
        for (const auto& route : wanted.routes)
            if (route.is_hole() == adds_holes && !present.routes.contains(route))
                must(netlink.ask(route_request(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, route)),
                     "add a route to", route.prefix.text());
    add_rules(netlink, wanted.rules);
}

void remove_netfilter_routing_but(const NetfilterRouting& wanted) {
    Netlink netlink(NETLINK_ROUTE);
    const auto present = present_netfilter_routing();
    for (const bool removes_holes : {false, true})
        for (const auto& route : present.routes)
            if (route.is_hole() == removes_holes && !wanted.routes.contains(route))
                netlink.ask(route_request(RTM_DELROUTE, 0, route));
    // The kernel deletes the first rule that has all of a request's selectors, which may be a wanted one
    // with more. So those are put back, behind the unwanted one, until that is gone.
    auto rules = present.rules;
    while (!std::ranges::includes(wanted.rules, rules)) {
        for (const auto& rule : rules)
            if (!wanted.rules.contains(rule))
                must(netlink.ask(rule_request(RTM_DELRULE, 0, rule)), "remove a routing rule for",
                     rule.ingress);
        add_rules(netlink, wanted.rules);
        rules = present_netfilter_routing().rules;
    }
}

} // namespace srv6::host
