// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <unordered_map>

#include "agent/topology/path.h"

namespace srv6::topology {
namespace {

Graph igp_graph(const Topology& topology, const Topology& believed) {
    std::unordered_map<std::string_view, size_t> routers;
    std::unordered_map<std::string_view, size_t> links;
    const bool is_current = &topology == &believed;
    if (!is_current)
        for (size_t i = 0; i < topology.links.size(); i++)
            links.emplace(topology.links[i].name, i);
    // Routers keep their index in `topology`, and those that only `believed` has come after.
    for (const auto* each : {&topology, &believed})
        for (const auto& router : each->routers)
            routers.emplace(router.name, routers.size());

    std::vector<Arc> arcs;
    for (size_t i = 0; i < believed.links.size(); i++) {
        const auto& link = believed.links[i];
        const auto& from = believed.routers[link.from];
        auto& arc = arcs.emplace_back(Arc{.from = link.from,
                                          .to = link.to,
                                          .cost = std::max(link.metrics.igp, 1U),
                                          .id = i,
                                          .is_first_only = from.is_overloaded});
        if (is_current)
            continue;
        arc.from = routers.at(from.name);
        arc.to = routers.at(believed.routers[link.to].name);
        arc.id = links.contains(link.name) ? links.at(link.name) : Igp::gone;
    }
    return {routers.size(), std::move(arcs)};
}

} // namespace

Igp::Igp(const Topology& topology, const Topology& believed) : graph_(igp_graph(topology, believed)) {}

const ShortestPaths& Igp::from(size_t router) const {
    auto found = known_.find(router);
    if (found == known_.end())
        found = known_.emplace(router, graph_.search(router)).first;
    return found->second;
}

std::vector<size_t> Igp::first_links(size_t router, size_t target) const {
    std::vector<size_t> links;
    const uint64_t best = from(router).distance[target];
    for (const auto& arc : graph_.arcs_from(router)) {
        const auto onward = graph_.arcs_from(arc.to);
        const bool passes_on = arc.to == target || onward.empty() || !onward.front().is_first_only;
        if (passes_on && from(arc.to).reaches(target) && arc.cost + from(arc.to).distance[target] == best)
            links.push_back(arc.id);
    }
    return links;
}

} // namespace srv6::topology
