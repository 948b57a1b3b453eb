// SPDX-License-Identifier: Apache-2.0
#include "agent/host/route_messages.h"

#include <algorithm>

#include <linux/fib_rules.h>
#include <linux/lwtunnel.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <linux/seg6_local.h>

namespace srv6::host {
namespace {

Address address_in(std::string_view bytes, int family) {
    return {family, from_bytes<decltype(Address::bytes)>(bytes)};
}

std::optional<Prefix> prefix_in(std::string_view bytes, int family, unsigned length) {
    return length == 0 ? std::nullopt
                       : std::optional(Prefix{address_in(bytes, family).masked(length), length});
}

// Without a SID's counters, which differ from one message about it to the next.
std::string encapsulation_in(const Attributes& attributes, unsigned kind, unsigned headers) {
    std::string encapsulation(attributes.bytes(kind));
    if (attributes.number<uint16_t>(kind) == LWTUNNEL_ENCAP_SEG6_LOCAL)
        return encapsulation + attributes.nested(headers).without(SEG6_LOCAL_COUNTERS);
    return encapsulation.append(attributes.bytes(headers));
}

Leg leg_in(const Attributes& attributes, int family, unsigned ifindex, uint32_t weight) {
    Leg leg{.gateway = {.ifindex = ifindex},
            .weight = weight,
            .encapsulation = encapsulation_in(attributes, RTA_ENCAP_TYPE, RTA_ENCAP)};
    if (const auto via = attributes.bytes(RTA_VIA); via.size() > sizeof(rtvia))
        leg.gateway.address = address_in(via.substr(sizeof(rtvia)), from_bytes<rtvia>(via).rtvia_family);
    else if (attributes.has(RTA_GATEWAY))
        leg.gateway.address = address_in(attributes.bytes(RTA_GATEWAY), family);
    return leg;
}

std::vector<Leg> legs_in(const Attributes& attributes, int family, std::vector<unsigned>& dead_links) {
    if (attributes.has(RTA_OIF))
        return {leg_in(attributes, family, attributes.number<uint32_t>(RTA_OIF), /*weight=*/1)};
    std::vector<Leg> legs;
    for (auto rest = attributes.bytes(RTA_MULTIPATH); rest.size() >= sizeof(rtnexthop);) {
        const auto hop = from_bytes<rtnexthop>(rest);
        if (hop.rtnh_len < sizeof hop || hop.rtnh_len > rest.size())
            break;
        const Attributes of_hop(rest.substr(sizeof hop, hop.rtnh_len - sizeof hop));
        legs.push_back(leg_in(of_hop, family, hop.rtnh_ifindex, hop.rtnh_hops + 1U));
        if (hop.rtnh_flags & RTNH_F_DEAD)
            dead_links.push_back(hop.rtnh_ifindex);
        rest.remove_prefix(hop.rtnh_len);
    }
    // Each leg of an IPv6 route is a route of its own, and a message starts with the one that changed.
    if (family == AF_INET6)
        std::ranges::sort(legs);
    return legs;
}

Way way_in(const rtmsg& header, const Attributes& attributes) {
    Way way{.family = header.rtm_family,
            .type = header.rtm_type,
            .object = attributes.number<uint32_t>(RTA_NH_ID),
            .mtu = attributes.nested(RTA_METRICS).number<uint32_t>(RTAX_MTU),
            .hop_limit = attributes.nested(RTA_METRICS).number<uint32_t>(RTAX_HOPLIMIT)};
    way.is_plain =
        attributes.number<rta_cacheinfo>(RTA_CACHEINFO).rta_expires == 0 &&
        attributes.has_only({RTA_TABLE, RTA_DST, RTA_SRC, RTA_PRIORITY, RTA_OIF, RTA_GATEWAY, RTA_VIA,
                             RTA_MULTIPATH, RTA_METRICS, RTA_PREFSRC, RTA_FLOW, RTA_CACHEINFO, RTA_PREF,
                             RTA_NH_ID, RTA_ENCAP_TYPE, RTA_ENCAP, RTA_PAD});
    if (header.rtm_tos != 0)
        way.selector = bytes_of(header.rtm_tos);
    if (header.rtm_src_len != 0)
        way.selector.append(bytes_of(header.rtm_src_len)).append(attributes.bytes(RTA_SRC));
    if (way.family == AF_INET) {
        way.signature = {static_cast<char>(header.rtm_protocol), static_cast<char>(header.rtm_scope)};
        for (const unsigned type : {RTA_PREFSRC, RTA_METRICS})
            way.signature += attributes.bytes(type);
        if (way.object == 0)
            way.signature += attributes.bytes(RTA_FLOW);
    }
    return way;
}

RoutingRule parse_rule(const nlmsghdr& message) {
    constexpr uint32_t unset = UINT32_MAX;
    const auto& header = header_of<fib_rule_hdr>(message);
    const Attributes attributes(message, sizeof header);
    const bool names_addresses = header.dst_len != 0 || header.src_len != 0 || header.tos != 0;
    const bool has_rare_selectors = !attributes.has_only(
        {FRA_PRIORITY, FRA_TABLE, FRA_L3MDEV, FRA_IIFNAME, FRA_OIFNAME, FRA_FWMARK, FRA_FWMASK, FRA_GOTO,
         FRA_FLOW, FRA_PROTOCOL, FRA_SUPPRESS_PREFIXLEN, FRA_SUPPRESS_IFGROUP, FRA_PAD, FRA_SRC});
    return {.priority = attributes.number<uint32_t>(FRA_PRIORITY),
            .action = header.action,
            .table = attributes.number<uint32_t>(FRA_TABLE),
            .takes_vrf_table = attributes.number<uint8_t>(FRA_L3MDEV) != 0,
            .is_inverted = (header.flags & FIB_RULE_INVERT) != 0,
            .ingress = attributes.text(FRA_IIFNAME),
            .is_ingress_detached = (header.flags & FIB_RULE_IIF_DETACHED) != 0,
            .names_egress = attributes.has(FRA_OIFNAME),
            .has_mark = attributes.number<uint32_t>(FRA_FWMASK) != 0,
            .takes_unmarked =
                (attributes.number<uint32_t>(FRA_FWMARK) & attributes.number<uint32_t>(FRA_FWMASK)) == 0,
            .names_protocol = attributes.has(FRA_IP_PROTO),
            .source = prefix_in(attributes.bytes(FRA_SRC), header.family, header.src_len),
            .selects_by_source_alone = header.dst_len == 0 && header.tos == 0 && !has_rare_selectors,
            .has_other_selectors = names_addresses || has_rare_selectors,
            .is_ours = attributes.number<uint8_t>(FRA_PROTOCOL) == own_protocol,
            .suppresses = attributes.has(FRA_SUPPRESS_IFGROUP) ||
                          (attributes.has(FRA_SUPPRESS_PREFIXLEN) &&
                           attributes.number<uint32_t>(FRA_SUPPRESS_PREFIXLEN) != unset)};
}

} // namespace

std::optional<RouteMessage> parse_route(const nlmsghdr& message) {
    const auto& header = header_of<rtmsg>(message);
    if ((header.rtm_family != AF_INET && header.rtm_family != AF_INET6) || header.rtm_flags & RTM_F_CLONED)
        return std::nullopt;
    const Attributes attributes(message, sizeof header);
    RouteMessage route{
        .table = attributes.number<uint32_t>(RTA_TABLE),
        .prefix = {address_in(attributes.bytes(RTA_DST), header.rtm_family), header.rtm_dst_len},
        .metric = attributes.number<uint32_t>(RTA_PRIORITY),
        .way = way_in(header, attributes)};
    route.has_locked_mtu = attributes.nested(RTA_METRICS).number<uint32_t>(RTAX_LOCK) & (1U << RTAX_MTU);
    route.source = prefix_in(attributes.bytes(RTA_SRC), header.rtm_family, header.rtm_src_len);
    route.tos = header.rtm_tos;
    if (route.way.object == 0)
        route.way.legs = legs_in(attributes, header.rtm_family, route.dead_links);
    return route;
}

Request route_dump_request(int family, uint32_t table) {
    return Request(RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = static_cast<uint8_t>(family)})
        .with(RTA_TABLE, bytes_of(table));
}

std::optional<Way> ask_way(Netlink& netlink, const Address& address, unsigned ingress) {
    Request request(RTM_GETROUTE, 0,
                    rtmsg{.rtm_family = AF_INET6, .rtm_dst_len = 128, .rtm_flags = RTM_F_FIB_MATCH});
    request.with(RTA_DST, bytes_of(address.bytes));
    if (ingress != 0)
        request.with(RTA_IIF, bytes_of(ingress));
    std::optional<Way> found;
    netlink.ask(request, [&](const nlmsghdr& reply) {
        const auto route = parse_route(reply);
        if (route && (route->way.type == RTN_UNICAST || route->way.type == RTN_LOCAL))
            found = route->way;
    });
    return found;
}

NextHopObject parse_next_hop_object(const nlmsghdr& message) {
    const auto& header = header_of<nhmsg>(message);
    const Attributes attributes(message, sizeof header);
    NextHopObject object{.id = attributes.number<uint32_t>(NHA_ID),
                         .is_blackhole = attributes.has(NHA_BLACKHOLE),
                         .is_resilient = attributes.number<uint16_t>(NHA_GROUP_TYPE) == NEXTHOP_GRP_TYPE_RES};
    for (size_t i = 0; i < attributes.bytes(NHA_GROUP).size() / sizeof(nexthop_grp); i++) {
        struct Member { // as Linux 6.12 has it
            uint32_t id;
            uint8_t weight_low;
            uint8_t weight_high;
        };
        static_assert(sizeof(Member) == sizeof(nexthop_grp));
        const auto member = attributes.number<Member>(NHA_GROUP, i);
        object.members[member.id] = (member.weight_high << 8 | member.weight_low) + 1;
    }
    if (attributes.has(NHA_OIF)) {
        object.leg = Leg{.gateway = {.ifindex = attributes.number<uint32_t>(NHA_OIF)},
                         .weight = 1,
                         .encapsulation = encapsulation_in(attributes, NHA_ENCAP_TYPE, NHA_ENCAP)};
        if (attributes.has(NHA_GATEWAY))
            object.leg->gateway.address = address_in(attributes.bytes(NHA_GATEWAY), header.nh_family);
    }
    return object;
}

NextHopObjects list_next_hop_objects() {
    NextHopObjects objects;
    dump_whole(NETLINK_ROUTE, Request(RTM_GETNEXTHOP, NLM_F_DUMP, nhmsg{}), "the nexthop objects",
               [&](const nlmsghdr& reply) {
                   const auto object = parse_next_hop_object(reply);
                   objects[object.id] = object;
               });
    return objects;
}

bool next_hop_object_exists(uint32_t id) {
    return Netlink(NETLINK_ROUTE).ask(Request(RTM_GETNEXTHOP, 0, nhmsg{}).with(NHA_ID, bytes_of(id))) !=
           ENOENT;
}

std::vector<Leg> legs_of(uint32_t id, const NextHopObjects& objects) {
    const auto object = objects.find(id);
    if (object == objects.end())
        return {};
    if (object->second.leg)
        return {*object->second.leg};
    std::vector<Leg> legs;
    for (const auto& [member_id, weight] : object->second.members) {
        const auto member = objects.find(member_id);
        if (member == objects.end() || !member->second.leg)
            return {};
        legs.push_back(*member->second.leg);
        legs.back().weight = weight;
    }
    return legs;
}

std::vector<RoutingRule> list_rules(int family) {
    std::vector<RoutingRule> rules;
    const Request request(RTM_GETRULE, NLM_F_DUMP, fib_rule_hdr{.family = static_cast<uint8_t>(family)});
    const bool has_rules = dump_whole(NETLINK_ROUTE, request, "the routing rules",
                                      [&](const nlmsghdr& reply) { rules.push_back(parse_rule(reply)); });
    if (!has_rules)
        for (const uint32_t table : {RT_TABLE_LOCAL, RT_TABLE_MAIN})
            rules.push_back({.action = FR_ACT_TO_TBL, .table = table});
    return rules;
}

} // namespace srv6::host
