// SPDX-License-Identifier: Apache-2.0
#include "agent/host/watcher.h"

#include <sys/socket.h>

#include <linux/if.h>
#include <linux/neighbour.h>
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

bool concerns_netfilter_routing(const nlmsghdr& event) {
    if (event.nlmsg_type == RTM_DELROUTE)
        return header_of<rtmsg>(event).rtm_protocol == own_protocol;
    return event.nlmsg_type == RTM_NEWRULE || event.nlmsg_type == RTM_DELRULE;
}

} // namespace

Watcher::Watcher() : route_(NETLINK_ROUTE), generic_(NETLINK_GENERIC) {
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

void Watcher::note_link(const nlmsghdr& event) {
    constexpr size_t most_kept = 64;
    const auto& link = header_of<ifinfomsg>(event);
    if (link.ifi_family != AF_UNSPEC) // about a bridge port, not the link
        return;
    std::erase(failed_links_, link.ifi_index);
    if (event.nlmsg_type == RTM_DELLINK || !(link.ifi_flags & IFF_LOWER_UP))
        failed_links_.push_back(link.ifi_index);
    if (failed_links_.size() > most_kept)
        failed_links_.erase(failed_links_.begin());
}

Watcher::Changes Watcher::take_changes() {
    Changes changes;
    const auto route_events = route_.drain([&](const nlmsghdr& event) {
        const auto type = event.nlmsg_type;
        changes.next_hops = true;
        changes.netfilter_routing |= concerns_netfilter_routing(event);
        switch (type) {
        case RTM_NEWLINK:
        case RTM_DELLINK:
            note_link(event);
            changes.links = true;
            break;
        case RTM_NEWADDR:
        case RTM_DELADDR:
        case RTM_NEWNETCONF:
            changes.links = true;
            break;
        case RTM_NEWNEIGH:
        case RTM_DELNEIGH:
            changes.neighbours = true;
            changes.kept_neighbours |= is_kept_link_local(event);
            break;
        default:
            changes.routes = true;
        }
    });
    const auto generic_events = generic_.drain([&](const nlmsghdr&) { changes.links = true; });
    if (route_events == Netlink::Drained::lost_events || generic_events == Netlink::Drained::lost_events) {
        failed_links_.clear(); // one may have come back unseen
        changes = {.next_hops = true,
                   .routes = true,
                   .neighbours = true,
                   .kept_neighbours = true,
                   .netfilter_routing = true,
                   .links = true};
    }
    return changes;
}

} // namespace srv6::host
