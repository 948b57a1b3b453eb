// SPDX-License-Identifier: Apache-2.0
#include "agent/host/watcher.h"

#include <sys/socket.h>

#include <linux/neighbour.h>
#include <linux/netconf.h>
#include <linux/rtnetlink.h>

#include "agent/host/routes.h"
#include "agent/net/address.h"

namespace srv6::host {

namespace {

bool is_kept_link_local(const nlmsghdr& event) {
    const auto& header = header_of<ndmsg>(event);
    const Attributes attributes(event, sizeof header);
    const bool is_kept =
        header.ndm_state & NUD_PERMANENT || attributes.number<uint32_t>(NDA_FLAGS_EXT) & NTF_EXT_MANAGED;
    if (!is_kept)
        return false;
    const Address address{header.ndm_family, from_bytes<decltype(Address::bytes)>(attributes.bytes(NDA_DST))};
    return address.is_link_local();
}

void note_link(const nlmsghdr& event, Changes& changes) {
    if (header_of<ifinfomsg>(event).ifi_family != AF_UNSPEC) // about a bridge port, not the link
        return;
    changes.links.push_back(parse_link(event));
    if (event.nlmsg_type == RTM_DELLINK)
        changes.links.back().is_up = false;
}

void note_address(const nlmsghdr& event, Changes& changes) {
    const auto& header = header_of<ifaddrmsg>(event);
    if (header.ifa_family != AF_INET6 || header.ifa_scope != RT_SCOPE_LINK)
        changes.readdressed.insert(header.ifa_index);
}

void note_sysctls(const nlmsghdr& event, Changes& changes) {
    const int ifindex = Attributes(event, NLMSG_ALIGN(sizeof(netconfmsg))).number<int32_t>(NETCONFA_IFINDEX);
    if (ifindex > 0)
        changes.reconfigured.insert(ifindex);
    else
        changes.global_sysctls = true;
}

void note_route(const nlmsghdr& event, Changes& changes) {
    if (event.nlmsg_type == RTM_DELROUTE && header_of<rtmsg>(event).rtm_protocol == own_protocol)
        changes.lost_own_route = true;
    if (const auto route = parse_route(event))
        changes.routes.push_back(route->prefix);
}

void note_event(const nlmsghdr& event, Changes& changes) {
    changes.any = true;
    switch (event.nlmsg_type) {
    case RTM_NEWLINK:
    case RTM_DELLINK:
        note_link(event, changes);
        break;
    case RTM_NEWADDR:
    case RTM_DELADDR:
        note_address(event, changes);
        break;
    case RTM_NEWNETCONF:
        note_sysctls(event, changes);
        break;
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH:
        changes.neighbours = true;
        changes.kept_neighbours |= is_kept_link_local(event);
        break;
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
        note_route(event, changes);
        break;
    case RTM_NEWNEXTHOP:
    case RTM_DELNEXTHOP:
        changes.objects.push_back({parse_next_hop_object(event), event.nlmsg_type == RTM_DELNEXTHOP});
        break;
    case RTM_NEWRULE:
    case RTM_DELRULE:
        changes.rules = true;
        break;
    default:
        break;
    }
}

} // namespace

Watcher::Watcher() : route_(NETLINK_ROUTE), generic_(NETLINK_GENERIC) {
    constexpr int backlog = 8 << 20;
    route_.set_backlog(backlog);
    generic_.set_backlog(backlog);
    for (const unsigned group :
         {RTNLGRP_LINK, RTNLGRP_NEIGH, RTNLGRP_NEXTHOP, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
          RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, RTNLGRP_IPV4_NETCONF,
          RTNLGRP_IPV6_NETCONF})
        route_.subscribe(group);
    // A veth stops taking XDP frames when its peer stops polling, and only this family tells.
    if (const auto netdev = find_netdev_family(generic_); netdev.events_group != 0)
        generic_.subscribe(netdev.events_group);
}

void Watcher::hear_only(const std::set<uint32_t>& tables) const {
    hear_only_tables(route_.fd(), tables);
}

Changes Watcher::take_changes() {
    Changes changes;
    const auto route_events = route_.drain([&](const nlmsghdr& event) { note_event(event, changes); });
    const auto generic_events = generic_.drain([&](const nlmsghdr& event) {
        const auto [ifindex, abilities] = parse_xdp_abilities(event);
        changes.reconfigured.insert(ifindex);
        changes.new_xdp_sender |= abilities.sends;
    });
    // The kernel tells of a loss before the events that came earlier, and those must not have the last word.
    changes.are_incomplete = is_behind_ || route_events == Netlink::Drained::lost_events ||
                             generic_events == Netlink::Drained::lost_events;
    is_behind_ = changes.are_incomplete && route_events != Netlink::Drained::all;
    return changes;
}

} // namespace srv6::host
