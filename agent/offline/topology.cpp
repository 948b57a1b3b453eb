// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/offline/fleet.h"

namespace srv6::offline {
namespace {

// One with USD if there is one, since that can end a list.
std::optional<Address> end_sid_of(const intent::Intent& intent) {
    std::optional<Address> plain;
    for (const auto& locator : intent.locators) {
        if (intent.is_up(locator) && locator.csid == intent::Csid::next)
            return locator.prefix.address;
        for (const auto& sid : locator.sids) {
            if (!intent.is_up(locator) || sid.behavior->code != abi::BEHAVIOR_END || sid.table6 != 0)
                continue;
            if (sid.behavior->flags & abi::SID_USD)
                return locator.sid(sid.function);
            if (!plain)
                plain = locator.sid(sid.function);
        }
    }
    return plain;
}

std::optional<Address> end_x_sid_of(const intent::Intent& intent, const intent::Adjacency& adjacency) {
    const auto crosses_it = [&](const intent::Path& path) {
        if (!path.segments.empty())
            return false;
        if (!path.interface.empty() && path.interface != adjacency.interface)
            return false;
        if (path.next_hop && !adjacency.next_hops.empty())
            return std::ranges::count(adjacency.next_hops, *path.next_hop) > 0;
        return !path.interface.empty();
    };
    for (const auto& locator : intent.locators)
        for (const auto& sid : locator.sids)
            if (intent.is_up(locator) && sid.behavior->code == abi::BEHAVIOR_END_X && sid.paths.size() == 1 &&
                crosses_it(sid.paths[0]))
                return locator.sid(sid.function);
    return std::nullopt;
}

topology::Router router_of(const Member& member) {
    const auto& intent = member.intent;
    topology::Router router{.name = member.name,
                            .srgb = intent.mpls.srgb,
                            .srlb = intent.mpls.srlb,
                            .sids = intent.mpls.connected,
                            .label_depth = intent.mpls.depth,
                            .end_sid = end_sid_of(intent)};
    for (const auto& sid : router.sids) {
        router.prefixes.try_emplace(sid.prefix);
        if (sid.is_node && !router.router_id)
            router.router_id = sid.prefix.address;
    }
    for (const auto& locator : intent.locators)
        if (intent.is_up(locator))
            router.locators.push_back(locator.prefix);
    if (intent.enabled)
        router.segment_depth = intent.msd.pushed;
    for (size_t i = 0; i < member.services.size(); i++)
        if (member.services[i].has_sid)
            router.services.push_back(
                {intent.services[i].name, member.services[i].sid(), member.services[i].label()});
    return router;
}

// The adjacency of `to` that leads back. Parallel adjacencies of two members pair up in their order.
const intent::Adjacency* facing(const Member& from, const intent::Adjacency& adjacency, const Member& to) {
    auto earlier = std::ranges::count(from.intent.adjacencies.data(), &adjacency, adjacency.node,
                                      &intent::Adjacency::node);
    for (const auto& other : to.intent.adjacencies) {
        if (other.node != from.name)
            continue;
        if (earlier == 0)
            return &other;
        earlier--;
    }
    return nullptr;
}

} // namespace

topology::Topology topology_of(const Fleet& fleet) {
    topology::Topology topology{.name = "fleet"};
    std::vector<const Member*> members;
    for (const auto& member : fleet.members) {
        members.push_back(&member);
        topology.routers.push_back(router_of(member));
    }
    std::set<std::string> names;
    for (size_t from = 0; from < members.size(); from++) {
        const auto& intent = members[from]->intent;
        for (const auto& adjacency : intent.adjacencies) {
            const auto to = topology.find(adjacency.node);
            if (!to)
                continue;
            const auto* back = facing(*members[from], adjacency, *members[*to]);
            topology::Link link{
                .from = from,
                .to = *to,
                .from_port = adjacency.interface,
                .to_port =
                    back ? back->interface : fmt::format("to-{}-{}", members[from]->name, adjacency.interface),
                .metrics = adjacency.metrics,
                .end_x_sid = end_x_sid_of(intent, adjacency)};
            link.name =
                fmt::format("{},{},{},{}", members[from]->name, link.from_port, adjacency.node, link.to_port);
            if (std::ranges::count(intent.adjacencies, adjacency.label, &intent::Adjacency::label) == 1)
                link.label = adjacency.label;
            else
                link.shared_label = adjacency.label;
            topology.routers[from].ports[link.from_port].interface = adjacency.interface;
            topology.routers[*to].ports[link.to_port].addresses = adjacency.next_hops;
            if (names.insert(link.name).second)
                topology.links.push_back(std::move(link));
        }
    }
    return topology;
}

} // namespace srv6::offline
