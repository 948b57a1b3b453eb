// SPDX-License-Identifier: Apache-2.0
#include "agent/observe/following.h"

#include <linux/rtnetlink.h>

#include <fmt/core.h>

#include "agent/host/route_messages.h"
#include "common/text.h"

namespace srv6::observe {
namespace {

// The metric that the kernel's vrf.rst gives it, so that any other default route wins.
constexpr uint32_t last_resort_metric = 4278198272;

bool has_rejecting_default(int family, uint32_t table) {
    bool is_found = false;
    host::Netlink(NETLINK_ROUTE).ask(host::route_dump_request(family, table), [&](const nlmsghdr& reply) {
        const auto route = host::parse_route(reply);
        if (!route || route->table != table || route->prefix.length != 0 || !route->way.selector.empty())
            return;
        const auto type = route->way.type;
        is_found |= type == RTN_UNREACHABLE || type == RTN_BLACKHOLE || type == RTN_PROHIBIT;
    });
    return is_found;
}

void check_vrf(const host::Link& vrf, std::vector<state::Hindrance>& found) {
    if (!has_rejecting_default(AF_INET, vrf.table))
        found.push_back({fmt::format("VRF {} has no unreachable IPv4 default route, so what it has no route "
                                     "for goes by the main table",
                                     printable(vrf.name)),
                         fmt::format("ip route add unreachable default metric {} vrf {}", last_resort_metric,
                                     shell_word(vrf.name))});
    if (!has_rejecting_default(AF_INET6, vrf.table))
        found.push_back(
            {fmt::format("VRF {} has no unreachable IPv6 default route, so what it has no route for goes by "
                         "the main table",
                         printable(vrf.name)),
             fmt::format("ip -6 route add REMOTE-LOCATORS via NEXT-HOP dev CORE-LINK vrf {1}, since Linux "
                         "routes its outer "
                         "packets there too; then ip -6 route add unreachable default metric {0} vrf {1}",
                         last_resort_metric, shell_word(vrf.name))});
}

} // namespace

std::vector<state::Hindrance> check_following(const state::Sources& sources) {
    auto found = state::hindrances_to_following(sources);
    for (const auto& [name, link] : sources.host.links)
        if (link.kind == "vrf")
            check_vrf(link, found);
    for (const auto& [name, by_family] : sources.route_copy.following_obstacles)
        for (const int place : {0, 1})
            if (const auto& obstacle = by_family.at(place); !obstacle.text.empty() && !obstacle.is_filter)
                found.push_back({fmt::format("IPv{} on seg6 routes from {} stays with the kernel: {}",
                                             place == 0 ? 4 : 6, printable(name), obstacle.text),
                                 "change that, if those packets are to be accelerated"});
    if (const auto& ledger = sources.route_copy.ledger)
        for (const auto& [reason, left] : ledger->summary().left)
            found.push_back(
                {fmt::format("{} stays with the kernel: {}", routing::describe(left.example), reason),
                 "see all such routes in 'srv6ctl show sids' and 'srv6ctl show policies'"});
    return found;
}

} // namespace srv6::observe
