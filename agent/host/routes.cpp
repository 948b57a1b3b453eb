// SPDX-License-Identifier: Apache-2.0
#include "agent/host/routes.h"

#include <algorithm>

#include <linux/rtnetlink.h>

#include "agent/host/netlink.h"
#include "common/error.h"

namespace srv6::host {
namespace {

std::optional<Address> gateway_of(const Attributes& attributes, int family) {
    const auto via = attributes.bytes(RTA_VIA);
    if (via.size() > sizeof(rtvia))
        return Address{from_bytes<rtvia>(via).rtvia_family,
                       from_bytes<decltype(Address::bytes)>(via.substr(sizeof(rtvia)))};
    if (attributes.has(RTA_GATEWAY))
        return Address{family, from_bytes<decltype(Address::bytes)>(attributes.bytes(RTA_GATEWAY))};
    return std::nullopt;
}

std::vector<WeightedGateway> live_gateways(const rtmsg& header, const Attributes& attributes,
                                           const Host& host) {
    std::vector<WeightedGateway> gateways;
    const auto add = [&](unsigned ifindex, const Attributes& of_hop, uint32_t weight) {
        if (const auto* link = host.find(ifindex); link && link->is_up)
            gateways.push_back({{ifindex, gateway_of(of_hop, header.rtm_family)}, weight});
    };
    add(attributes.number<uint32_t>(RTA_OIF), attributes, 1);
    for (auto rest = attributes.bytes(RTA_MULTIPATH); rest.size() >= sizeof(rtnexthop);) {
        const auto hop = from_bytes<rtnexthop>(rest);
        if (hop.rtnh_len < sizeof hop || hop.rtnh_len > rest.size())
            break;
        add(hop.rtnh_ifindex, Attributes(rest.substr(sizeof hop, hop.rtnh_len - sizeof hop)),
            hop.rtnh_hops + 1U);
        rest.remove_prefix(hop.rtnh_len);
    }
    return gateways;
}

} // namespace

// One dump, since a lookup could not tell a route that covers a prefix from one inside it.
std::map<Prefix, Route> routes_to(const std::set<Prefix>& prefixes, const Host& host) {
    std::map<Prefix, Route> best;
    const auto consider = [&](const nlmsghdr& reply) {
        const auto& header = header_of<rtmsg>(reply);
        const Attributes attributes(reply, sizeof header);
        const Prefix route{
            {header.rtm_family, from_bytes<decltype(Address::bytes)>(attributes.bytes(RTA_DST))},
            header.rtm_dst_len};
        auto covered = prefixes.lower_bound(route);
        if (covered == prefixes.end() || !route.contains(covered->address) ||
            header.rtm_flags & RTM_F_CLONED || header.rtm_src_len || header.rtm_tos)
            return;
        Route found{route.length, attributes.number<uint32_t>(RTA_PRIORITY)};
        if (header.rtm_type == RTN_UNICAST) {
            found.gateways = live_gateways(header, attributes, host);
            if (found.gateways.empty())
                return;
        }
        for (; covered != prefixes.end() && route.contains(covered->address); ++covered) {
            auto& held = best.try_emplace(*covered, found).first->second;
            if (std::pair(found.length, held.metric) > std::pair(held.length, found.metric))
                held = found;
        }
    };
    Netlink netlink(NETLINK_ROUTE);
    for (const uint8_t family : {AF_INET, AF_INET6}) {
        if (std::ranges::none_of(prefixes,
                                 [&](const Prefix& prefix) { return prefix.address.family == family; }))
            continue;
        const auto request = Request(RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = family})
                                 .with(RTA_TABLE, bytes_of(main_table));
        // An interrupted dump is followed by an event, and so by another.
        if (const int error = netlink.ask(request, consider); error != 0 && error != ENOENT && error != EINTR)
            throw Error::system("list", "the routes", error);
    }
    return best;
}

} // namespace srv6::host
