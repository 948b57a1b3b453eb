// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/labels.h"

namespace srv6::compile {
namespace {

void add_router(const topology::Router& router, Neighbor& neighbor) {
    if (!neighbor.srgb)
        neighbor.srgb = &router.srgb;
    for (const auto& sid : router.sids)
        neighbor.prefixes.try_emplace(sid.prefix, sid.last_hop);
    for (const auto& [prefix, metric] : router.prefixes)
        neighbor.prefixes.try_emplace(prefix, topology::LastHop::php);
}

// A port's id is taken for the interface's name, unless it has a name or the neighbor's address tells.
Neighbor neighbor_across(const topology::Topology& topology, const topology::Link& link,
                         const host::Host& host) {
    const auto& from = topology.routers[link.from];
    const auto& to = topology.routers[link.to];
    Neighbor neighbor{.name = to.name};
    if (const auto port = to.ports.find(link.to_port); port != to.ports.end())
        neighbor.addresses = port->second.addresses;
    const auto port = from.ports.find(link.from_port);
    neighbor.link = host.find(
        port != from.ports.end() && !port->second.interface.empty() ? port->second.interface : link.from_port);
    for (const auto& address : neighbor.addresses)
        if (!neighbor.link)
            neighbor.link = host.link_toward(address);
    return neighbor;
}

} // namespace

const host::Link* link_of(const std::string& interface, const std::optional<Address>& next_hop,
                          const host::Host& host) {
    return interface.empty() && next_hop ? host.link_toward(*next_hop) : host.find(interface);
}

std::vector<Neighbor> find_neighbors(const intent::Intent& intent, const Surroundings& around,
                                     const host::Host& host) {
    std::vector<Neighbor> neighbors;
    for (const auto& adjacency : intent.adjacencies) {
        auto& neighbor =
            neighbors.emplace_back(Neighbor{.link = host.find(adjacency.interface),
                                            .name = adjacency.node,
                                            .addresses = adjacency.next_hops,
                                            .srgb = adjacency.srgb.empty() ? nullptr : &adjacency.srgb,
                                            .prefixes = adjacency.prefixes});
        if (adjacency.label)
            neighbor.labels.push_back(*adjacency.label);
        if (const auto router = around.topology ? around.topology->find(adjacency.node) : std::nullopt)
            add_router(around.topology->routers[*router], neighbor);
    }
    if (!around.is_placed())
        return neighbors;
    for (size_t i = 0; i < around.topology->links.size(); i++) {
        const auto& link = around.topology->links[i];
        if (link.from != around.own)
            continue;
        auto found = neighbor_across(*around.topology, link, host);
        const auto configured = std::ranges::find_if(neighbors, [&](const Neighbor& each) {
            return !each.topology_link && each.name == found.name && (!found.link || found.link == each.link);
        });
        auto& neighbor = configured != neighbors.end() ? *configured : neighbors.emplace_back(found);
        if (neighbor.addresses.empty())
            neighbor.addresses = found.addresses;
        neighbor.topology_link = i;
        add_router(around.topology->routers[link.to], neighbor);
        for (const auto& label : {link.label, link.ipv6_label, link.shared_label})
            if (label && std::ranges::count(neighbor.labels, *label) == 0)
                neighbor.labels.push_back(*label);
    }
    return neighbors;
}

} // namespace srv6::compile
