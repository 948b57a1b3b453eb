// SPDX-License-Identifier: Apache-2.0
#include "agent/host/routes.h"

#include <algorithm>

#include <linux/filter.h>
#include <linux/rtnetlink.h>
#include <netinet/in.h>

#include "agent/host/route_messages.h"
#include "common/error.h"

namespace srv6::host {
namespace {

std::vector<WeightedGateway> live_gateways(const std::vector<Leg>& legs, const Host& host) {
    std::vector<WeightedGateway> gateways;
    for (const auto& leg : legs)
        if (const auto* link = host.find(leg.gateway.ifindex); link && link->is_up)
            gateways.push_back({leg.gateway, leg.weight});
    return gateways;
}

} // namespace

// One dump, since a lookup could not tell a route that covers a prefix from one inside it.
std::map<Prefix, Route> routes_to(const std::set<Prefix>& prefixes, const Host& host) {
    const auto objects = list_next_hop_objects();
    std::map<Prefix, Route> best;
    const auto consider = [&](const nlmsghdr& reply) {
        const auto route = parse_route(reply);
        if (!route || !route->way.selector.empty())
            return;
        auto covered = prefixes.lower_bound(route->prefix);
        if (covered == prefixes.end() || !route->prefix.contains(covered->address))
            return;
        Route found{.length = route->prefix.length, .metric = route->metric};
        if (const auto& way = route->way; way.type == RTN_UNICAST) {
            found.gateways = live_gateways(way.object == 0 ? way.legs : legs_of(way.object, objects), host);
            if (found.gateways.empty())
                return;
        }
        for (; covered != prefixes.end() && route->prefix.contains(covered->address); ++covered) {
            auto& held = best.try_emplace(*covered, found).first->second;
            if (found.length > held.length || (found.length == held.length && found.metric < held.metric))
                held = found;
        }
    };
    Netlink netlink(NETLINK_ROUTE);
    for (const int family : {AF_INET, AF_INET6}) {
        if (std::ranges::none_of(prefixes,
                                 [&](const Prefix& prefix) { return prefix.address.family == family; }))
            continue;
        // An interrupted dump is followed by an event, and so by another.
        const int error = netlink.ask(route_dump_request(family, main_table), consider);
        if (error != 0 && error != ENOENT && error != EINTR)
            throw Error::system("list", "the routes", error);
    }
    return best;
}

// A classic filter loads in network order. RTA_TABLE is the first attribute of every route.
void hear_only_tables(int socket, const std::set<uint32_t>& tables) {
    constexpr uint32_t attribute_at = NLMSG_LENGTH(sizeof(rtmsg));
    constexpr sock_filter take = BPF_STMT(BPF_RET | BPF_K, UINT32_MAX);
    std::vector<sock_filter> program{
        // Take what is no route.
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(nlmsghdr, nlmsg_type)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWROUTE), 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 1, 0),
        take,
        // Take a route that does not start with its table.
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, attribute_at + offsetof(rtattr, rta_type)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTA_TABLE), 1, 0),
        take,
        // Load the table, for the comparisons that follow.
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, attribute_at + sizeof(rtattr)),
    };
    for (const uint32_t table : tables)
        program.insert(program.end(), {BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(table), 0, 1), take});
    program.push_back(BPF_STMT(BPF_RET | BPF_K, 0));

    const sock_fprog filter{static_cast<uint16_t>(program.size()), program.data()};
    const int unused = 0;
    if (program.size() > BPF_MAXINSNS ||
        setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) < 0)
        setsockopt(socket, SOL_SOCKET, SO_DETACH_FILTER, &unused, sizeof unused);
}

} // namespace srv6::host
