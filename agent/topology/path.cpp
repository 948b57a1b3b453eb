// SPDX-License-Identifier: Apache-2.0
// Finds the paths that a request allows and that cost least, or says why there is none.
#include "agent/topology/path.h"

#include <algorithm>
#include <array>
#include <climits>

#include <fmt/core.h>

#include "agent/topology/segments.h"
#include "common/error.h"
#include "common/text.h"

namespace srv6::topology {
namespace {

// As an arc's id: it is no link, but a visit to a service.
constexpr size_t service_arc = SIZE_MAX;
// Not 0, so that a place is always nearer than the one after its service. A path's cost leaves it out.
constexpr uint64_t service_cost = 1;

Error no_path(const std::string& why) {
    return {Error::Kind::failed, why};
}

template <typename Named>
size_t index_named(const std::vector<Named>& all, const std::string& name, const char* what) {
    if (const auto found = std::ranges::find(all, name, &Named::name); found != all.end())
        return found - all.begin();
    std::vector<std::string> names;
    std::ranges::transform(all, std::back_inserter(names), &Named::name);
    throw Error(Error::Kind::usage,
                fmt::format("the topology has no {} {}{}", what, in_quotes(name),
                            names.empty() ? "" : "; did you mean " + in_quotes(nearest(name, names)) + '?'));
}

bool share_any(const std::set<uint32_t>& a, const std::set<uint32_t>& b) {
    return std::ranges::any_of(a, [&](uint32_t each) { return b.contains(each); });
}

class PathSearch {
public:
    PathSearch(const Topology& topology, size_t source, const PathRequest& request)
        : topology_(topology), request_(request), size_(topology.routers.size()),
          stages_(request.services.size() + 1), source_(source),
          target_(router_named(topology, request.destination)), avoided_routers_(size_),
          avoided_links_(topology.links.size()) {
        for (const auto& name : request.avoided_routers)
            avoided_routers_[router_named(topology, name)] = true;
        for (const auto& name : request.avoided_links) {
            const auto& link = topology.links[index_named(topology.links, name, "link")];
            for (size_t i = 0; i < topology.links.size(); i++)
                if (&topology.links[i] == &link || topology.links[i].is_reverse_of(link))
                    avoided_links_[i] = true;
        }
    }

    size_t target() const { return target_; }

    BestPaths best() const {
        const auto graph = staged_graph(all_obstacles);
        const auto paths = graph.search(source_);
        if (!paths.reaches(goal()))
            throw no_path(explain());
        BestPaths best{.links = {stages_, std::vector<bool>(topology_.links.size())},
                       .services = {stages_, std::vector<bool>(size_)},
                       .cost = paths.distance[goal()] - request_.services.size() * service_cost};
        if (request_.disjoint != PathRequest::Disjoint::no) {
            const auto pair = disjoint_pair(graph, paths);
            best.cost = 0;
            for (const auto& arc : pair[request_.disjoint == PathRequest::Disjoint::first ? 0 : 1]) {
                best.links[0][arc.id] = true;
                best.cost += arc.cost;
            }
            return best;
        }
        // From the farthest place back, mark the arcs that are on a shortest path to the goal.
        std::vector<bool> leads_to_goal(paths.distance.size());
        leads_to_goal[goal()] = true;
        for (auto place = paths.order.rbegin(); place != paths.order.rend(); ++place) {
            for (const auto& arc : graph.arcs_from(*place)) {
                if (!leads_to_goal[arc.to] || !paths.uses(arc))
                    continue;
                leads_to_goal[*place] = true;
                if (arc.id == service_arc)
                    best.services[*place / size_][*place % size_] = true;
                else
                    best.links[*place / size_][arc.id] = true;
            }
        }
        return best;
    }

private:
    enum Obstacle {
        by_router = 1,
        by_link = 2,
        by_group = 4,
        by_srlg = 8,
        no_delay = 16,
        no_mpls = 32,
        all_obstacles = 63
    };

    size_t goal() const { return (stages_ - 1) * size_ + target_; }

    unsigned obstacles_on(size_t index) const {
        const auto& each = topology_.links[index];
        const auto& to = topology_.routers[each.to];
        return (avoided_routers_[each.from] || avoided_routers_[each.to] ? by_router : 0) |
               (avoided_links_[index] ? by_link : 0) |
               (share_any(request_.avoided_groups, each.metrics.admin_groups) ? by_group : 0) |
               (share_any(request_.avoided_srlgs, each.metrics.srlgs) ? by_srlg : 0) |
               (request_.metric == PathRequest::Metric::delay && !each.metrics.delay ? no_delay : 0) |
               (request_.as_labels && to.srgb.empty() && to.srlb.empty() && each.to != target_ ? no_mpls : 0);
    }

    // Never 0, so that no shortest path can loop.
    uint64_t cost_of(const Metrics& metrics) const {
        uint32_t cost = metrics.igp;
        if (request_.metric == PathRequest::Metric::te)
            cost = metrics.te.value_or(metrics.igp);
        else if (request_.metric == PathRequest::Metric::delay)
            cost = metrics.delay.value_or(metrics.igp);
        return std::max(cost, 1U);
    }

    // A copy of the topology for each stage, and each service leads from one to the next.
    Graph staged_graph(unsigned heeded) const {
        std::vector<Arc> arcs;
        for (size_t i = 0; i < topology_.links.size(); i++) {
            const auto& each = topology_.links[i];
            if (obstacles_on(i) & heeded)
                continue;
            for (size_t first = 0; first < stages_ * size_; first += size_)
                arcs.push_back(
                    {.from = first + each.from,
                     .to = first + each.to,
                     .cost = cost_of(each.metrics),
                     .id = i,
                     .is_first_only = topology_.routers[each.from].is_overloaded && each.from != source_});
        }
        for (size_t place = 0; place < (stages_ - 1) * size_; place++)
            if (find_service(topology_.routers[place % size_], request_, place / size_))
                arcs.push_back({.from = place, .to = place + size_, .cost = service_cost, .id = service_arc});
        return {stages_ * size_, std::move(arcs)};
    }

    std::string explain() const {
        const auto ends = fmt::format("from {} to {}", in_quotes(topology_.routers[source_].name),
                                      in_quotes(request_.destination));
        for (size_t stage = 0; stage + 1 < stages_; stage++)
            if (std::ranges::none_of(topology_.routers,
                                     [&](const Router& each) { return find_service(each, request_, stage); }))
                return fmt::format("no node has a service {} with {}", in_quotes(request_.services[stage]),
                                   request_.as_labels ? "a label" : "a SID");
        const auto is_open = [&](unsigned heeded) {
            return staged_graph(heeded).search(source_).reaches(goal());
        };
        if (!is_open(0))
            return fmt::format("no links lead {}{}", ends, stages_ > 1 ? " through those services" : "");
        // Name the obstacles whose lifting opens a path. Any other stays lifted, since it may take the
        // lifting of several.
        std::vector<std::string> in_the_way;
        unsigned heeded = all_obstacles;
        for (const auto& [obstacle, words] : {std::pair{no_mpls, "a node without SR-MPLS"},
                                              {no_delay, "a link without a delay"},
                                              {by_srlg, "an avoided SRLG"},
                                              {by_group, "an avoided admin group"},
                                              {by_link, "an avoided link"},
                                              {by_router, "an avoided node"}}) {
            if (is_open(heeded & ~obstacle))
                in_the_way.emplace_back(words);
            else
                heeded &= ~obstacle;
        }
        return fmt::format("every path {} crosses {}", ends, join(in_the_way, " or "));
    }

    // Suurballe: a second search, in which the first path may be walked backward to undo parts of it.
    std::array<std::vector<Arc>, 2> disjoint_pair(const Graph& graph, const ShortestPaths& paths) const {
        if (stages_ > 1)
            throw Error(Error::Kind::usage, "a disjoint pair cannot go through services");
        std::map<size_t, Arc> chosen; // by link
        for (const auto& arc : graph.way_to(target_, paths))
            chosen[arc.id] = arc;
        std::vector<Arc> residual;
        for (const auto& arc : graph.arcs()) {
            if (chosen.contains(arc.id))
                residual.push_back({.from = arc.to, .to = arc.from, .cost = 0, .id = arc.id});
            else if (paths.reaches(arc.from) && !arc.is_first_only)
                residual.push_back({.from = arc.from,
                                    .to = arc.to,
                                    .cost = paths.distance[arc.from] + arc.cost - paths.distance[arc.to],
                                    .id = arc.id});
        }
        const Graph rest(size_, std::move(residual));
        const auto second = rest.search(source_);
        if (!second.reaches(target_))
            throw no_path(fmt::format("all paths from {} to {} share a link",
                                      in_quotes(topology_.routers[source_].name),
                                      in_quotes(request_.destination)));
        for (const auto& arc : rest.way_to(target_, second))
            if (chosen.erase(arc.id) == 0)
                chosen[arc.id] = {.from = arc.from,
                                  .to = arc.to,
                                  .cost = cost_of(topology_.links[arc.id].metrics),
                                  .id = arc.id};

        std::array<std::vector<Arc>, 2> pair;
        for (auto& way : pair) {
            std::vector<Arc> left;
            for (const auto& [id, arc] : chosen)
                left.push_back(arc);
            const Graph both(size_, std::move(left));
            way = both.way_to(target_, both.search(source_));
            for (const auto& arc : way)
                chosen.erase(arc.id);
        }
        return pair;
    }

    const Topology& topology_;
    const PathRequest& request_;
    size_t size_;   // the number of routers
    size_t stages_; // one more than the services
    size_t source_;
    size_t target_;
    std::vector<bool> avoided_routers_;
    std::vector<bool> avoided_links_;
};

// RFC 8491 4: the first link's MSD goes before its node's. The label of that link is never pushed.
void check_depth(const Topology& topology, size_t source, const PathRequest& request, const Path& path) {
    const auto& router = topology.routers[source];
    auto most = request.as_labels ? router.label_depth : router.segment_depth;
    if (request.as_labels && !path.links.empty() && topology.links[path.links[0]].label_depth)
        most = topology.links[path.links[0]].label_depth;
    size_t depth = path.segments.size();
    if (request.as_labels && path.segments[0].kind == Segment::Kind::adjacency)
        depth--;
    if (const unsigned limit = std::min(most.value_or(UINT_MAX), request.depth.value_or(UINT_MAX));
        depth > limit)
        throw no_path(fmt::format("the best path takes {} {}, and the MSD of {} is {}", depth,
                                  request.as_labels ? "labels" : "segments", in_quotes(router.name), limit));
}

} // namespace

size_t router_named(const Topology& topology, const std::string& name) {
    return index_named(topology.routers, name, "node");
}

Path find_path(const Topology& topology, std::span<const Igp> views, size_t source,
               const PathRequest& request) {
    const PathSearch search(topology, source, request);
    if (search.target() == source && request.services.empty())
        throw Error(Error::Kind::usage,
                    fmt::format("the path would start and end at {}", in_quotes(request.destination)));
    auto path = shortest_list(topology, views, search.best(), source, search.target(), request);
    if (!path)
        throw no_path(
            fmt::format("there is a path to {}, but its nodes and links lack the {} that would pin it",
                        in_quotes(request.destination), request.as_labels ? "labels" : "End and End.X SIDs"));
    check_depth(topology, source, request, *path);
    return std::move(*path);
}

} // namespace srv6::topology
