// SPDX-License-Identifier: Apache-2.0
// The kernel's routes, nexthop objects and rules, as its netlink messages give them.
#pragma once

#include <map>

#include "agent/host/host.h"
#include "agent/host/netlink.h"

namespace srv6::host {

// One next hop of a route.
struct Leg {
    Gateway gateway;
    uint32_t weight = 1;
    std::string encapsulation; // as the kernel wrote it; empty for none

    bool leads_like(const Leg& other) const {
        return gateway == other.gateway && encapsulation == other.encapsulation;
    }
    auto operator<=>(const Leg&) const = default;
};

// What a route does with its packets: all of it but table, prefix and metric.
struct Way {
    int family = 0;
    uint8_t type = 0;    // RTN_UNICAST, and so on
    uint32_t object = 0; // the id of a nexthop object, which then has the legs
    std::vector<Leg> legs;
    uint32_t mtu = 0;
    uint32_t hop_limit = 0; // of new outer headers; 0: the link's
    bool is_plain = true;   // it does not expire, and has no attribute that is unknown here
    std::string selector;   // the TOS or the source prefix that it is for; empty for all packets
    std::string signature;  // the rest of what tells IPv4 routes apart

    auto operator<=>(const Way&) const = default;
};

struct RouteMessage {
    uint32_t table = 0;
    Prefix prefix;
    uint32_t metric = 0;
    Way way;
    std::vector<unsigned> dead_links; // of a multipath route: the ifindexes of legs that are marked dead
    bool has_locked_mtu = false;
    // What its way's selector says.
    std::optional<Prefix> source;
    uint8_t tos = 0;
};

// Nothing for a cached route, or one that is neither IPv4 nor IPv6.
std::optional<RouteMessage> parse_route(const nlmsghdr& message);
Request route_dump_request(int family, uint32_t table);
// Asks as the programs do for a first segment: as if it came in on `ingress`, unless that is 0. Nothing
// unless the IPv6 address has a unicast or a local route.
std::optional<Way> ask_way(Netlink& netlink, const Address& address, unsigned ingress);

struct NextHopObject {
    uint32_t id = 0;
    std::optional<Leg> leg;               // nothing for a group or a blackhole
    std::map<uint32_t, uint32_t> members; // of a group: weights by id
    bool is_blackhole = false;
    bool is_resilient = false;

    bool operator==(const NextHopObject&) const = default;
};

using NextHopObjects = std::map<uint32_t, NextHopObject>;

NextHopObject parse_next_hop_object(const nlmsghdr& message);
NextHopObjects list_next_hop_objects();
bool next_hop_object_exists(uint32_t id);
// Empty for a blackhole, and if the object or one of its members is unknown.
std::vector<Leg> legs_of(uint32_t id, const NextHopObjects& objects);

struct RoutingRule {
    uint32_t priority = 0;
    uint8_t action = 0; // FR_ACT_TO_TBL, and so on
    uint32_t table = 0;
    bool takes_vrf_table = false;
    bool is_inverted = false;
    std::string ingress;              // empty: any
    bool is_ingress_detached = false; // no interface has that name now
    bool names_egress = false;
    bool has_mark = false;       // it selects by firewall mark
    bool takes_unmarked = true;  // a packet with mark 0 passes that selector
    bool names_protocol = false; // it selects by IP protocol
    std::optional<Prefix> source;
    bool selects_by_source_alone = true; // if by anything but ingress, egress, VRF and mark
    bool has_other_selectors = false;    // than ingress, egress, VRF and mark
    bool is_ours = false;                // it is marked with own_protocol
    bool suppresses = false;             // it has suppress_prefixlength or suppress_ifgroup

    bool operator==(const RoutingRule&) const = default;
};

// In the order in which the kernel tries them.
std::vector<RoutingRule> list_rules(int family);

} // namespace srv6::host
