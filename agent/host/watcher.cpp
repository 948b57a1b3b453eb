#include "agent/host/watcher.h"

#include <linux/rtnetlink.h>

namespace srv6::host {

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

Watcher::Changes Watcher::take_changes() {
    Changes changes;
    const bool complete = route_.drain([&](const nlmsghdr& event) {
        changes.next_hops = true;
        switch (event.nlmsg_type) {
        case RTM_NEWLINK:
        case RTM_DELLINK:
        case RTM_NEWADDR:
        case RTM_DELADDR:
        case RTM_NEWNETCONF:
            changes.snapshot = true;
            break;
        default:
            break;
        }
    });
    if (!generic_.drain([&](const nlmsghdr&) { changes.snapshot = true; }) || !complete)
        changes = {true, true};
    return changes;
}

} // namespace srv6::host
