// SPDX-License-Identifier: Apache-2.0
// Computed lists are walked hop by hop, with distances of the test's own, on seeded random graphs.
#include <algorithm>
#include <random>
#include <utility>

#include <gmock/gmock.h>

#include "agent/topology/path.h"
#include "common/error.h"

namespace srv6::test {
namespace {

using namespace topology;
using Distances = std::vector<std::vector<uint64_t>>;
using Walk = std::vector<size_t>; // links
constexpr uint64_t endless = 1 << 30;
constexpr size_t router_count = 9;
constexpr uint32_t service_function = 0xffff;

Address sid_at(size_t router, size_t function) {
    return Address{}.with_bits(0, 16, 0xfc00).with_bits(16, 16, router).with_bits(32, 16, function);
}

Topology random_topology(std::mt19937& random) {
    Topology made;
    for (uint32_t i = 0; i < router_count; i++) {
        made.routers.push_back({.name = std::to_string(i),
                                .srgb = {{{1000 * (i + 1), 1000 * (i + 1) + 99}}},
                                .sids = {{.value = i, .is_node = true}},
                                .end_sid = sid_at(i, 0)});
        if (random() % 4 == 0)
            made.routers.back().services.push_back({"fw", sid_at(i, service_function), 99});
    }
    for (int i = 0; i < 17; i++) {
        const size_t a = random() % router_count;
        const size_t b = (a + 1 + random() % (router_count - 1)) % router_count;
        const auto small = [&] { return static_cast<uint32_t>(random() % 3 + 1); };
        const Metrics metrics{small(), small(), small(), {small() + small()}, {small() + small()}};
        for (const auto& [from, to] : {std::pair{a, b}, {b, a}}) {
            const size_t id = made.links.size();
            made.links.push_back({.name = std::to_string(id),
                                  .from = from,
                                  .to = to,
                                  .from_port = std::to_string(i),
                                  .to_port = std::to_string(i),
                                  .metrics = metrics,
                                  .label = 100 + id,
                                  .end_x_sid = sid_at(from, 1 + id)});
        }
    }
    return made;
}

uint64_t cost_under(const Link& link, const PathRequest& request) {
    const auto is_avoided = [&](size_t router) {
        return std::ranges::count(request.avoided_routers, std::to_string(router)) > 0;
    };
    if (is_avoided(link.from) || is_avoided(link.to) || link.metrics.srlgs == request.avoided_srlgs ||
        link.metrics.admin_groups == request.avoided_groups)
        return endless;
    return std::array<uint32_t, 3>{link.metrics.igp, link.metrics.te.value_or(0),
                                   link.metrics.delay.value_or(0)}
        .at(static_cast<size_t>(request.metric));
}

Distances floyd_warshall(const Topology& graph, const PathRequest& request) {
    Distances known(router_count, std::vector<uint64_t>(router_count, endless));
    for (size_t i = 0; i < router_count; i++)
        known[i][i] = 0;
    for (const auto& link : graph.links)
        known[link.from][link.to] = std::min(known[link.from][link.to], cost_under(link, request));
    for (size_t k = 0; k < router_count; k++)
        for (auto& row : known)
            for (size_t j = 0; j < router_count; j++)
                row[j] = std::min(row[j], row[k] + known[k][j]);
    return known;
}

// Forwards as routers would, along every equal-cost way.
class Walker {
public:
    Walker(const Topology& graph, const PathRequest& request)
        : graph_(graph), request_(request), igp_(floyd_warshall(graph, {})) {}

    // Nothing unless each ends at the destination, and the service is visited as asked.
    std::vector<Walk> walks(const std::vector<Segment>& segments) {
        walks_ = {{}};
        at_ = 0;
        size_t services = 0;
        for (const auto& segment : segments) {
            const size_t function = segment.sid.bits(32, 16);
            const bool is_global = segment.label >= 1000;
            if (request_.as_labels && is_global && segment.label / 1000 != at_ + 1)
                return {};
            route_to(!request_.as_labels ? segment.sid.bits(16, 16) : is_global ? segment.label % 1000 : at_);
            if (request_.as_labels ? segment.label == 99 : function == service_function) {
                services += graph_.routers[at_].services.size();
            } else if (request_.as_labels ? !is_global : function > 0) {
                const size_t link = request_.as_labels ? segment.label - 100 : function - 1;
                if (graph_.links[link].from != at_)
                    return {};
                for (auto& walk : walks_)
                    walk.push_back(link);
                at_ = graph_.links[link].to;
            }
        }
        return std::to_string(at_) == request_.destination && services == request_.services.size()
                   ? walks_
                   : std::vector<Walk>{};
    }

    bool holds_to(const std::vector<Segment>& segments, uint64_t cost) {
        const auto all = walks(segments);
        return (request_.allows_ecmp ? !all.empty() : all.size() == 1) &&
               std::ranges::all_of(all, [&](const Walk& walk) {
                   uint64_t sum = 0;
                   for (const size_t link : walk)
                       sum += cost_under(graph_.links[link], request_);
                   return sum == cost;
               });
    }

private:
    void route_to(size_t target) {
        std::vector<std::pair<size_t, Walk>> open;
        for (auto& walk : std::exchange(walks_, {}))
            open.emplace_back(at_, std::move(walk));
        while (!open.empty()) {
            auto [here, walk] = std::move(open.back());
            open.pop_back();
            if (here == target)
                walks_.push_back(walk);
            for (size_t i = 0; i < graph_.links.size(); i++) {
                const auto& link = graph_.links[i];
                if (link.from == here && link.metrics.igp + igp_[link.to][target] == igp_[here][target])
                    open.emplace_back(link.to, walk).second.push_back(i);
            }
        }
        at_ = target;
    }

    const Topology& graph_;
    const PathRequest& request_;
    Distances igp_;
    std::vector<Walk> walks_;
    size_t at_ = 0;
};

uint64_t best_cost(const Topology& graph, const PathRequest& request) {
    const auto known = floyd_warshall(graph, request);
    uint64_t best = request.services.empty() ? known[0].back() : endless;
    for (size_t i = 0; i < router_count && !request.services.empty(); i++)
        if (!graph.routers[i].services.empty())
            best = std::min(best, known[0][i] + known[i].back());
    return best;
}

// Tries every SRv6 list of one SID, or of two, that ends in the destination's End.
bool has_list_of(size_t length, const Topology& graph, Walker& walker, uint64_t cost) {
    const Segment last{.sid = sid_at(router_count - 1, 0)};
    std::vector<Address> firsts;
    for (size_t i = 0; i < router_count; i++)
        firsts.insert(firsts.end(), {sid_at(i, 0), sid_at(i, service_function)});
    for (const auto& link : graph.links)
        firsts.push_back(link.end_x_sid.value_or(Address{}));
    return length == 1 ? walker.holds_to({last}, cost) : std::ranges::any_of(firsts, [&](const Address& sid) {
        return walker.holds_to({{.sid = sid}, last}, cost);
    });
}

TEST(Paths, EachListHoldsPacketsToABestPath) {
    int found = 0;
    for (unsigned seed = 0; seed < 1500; seed++) {
        SCOPED_TRACE(seed);
        std::mt19937 random(seed);
        const auto graph = random_topology(random);
        const PathRequest request{.destination = "8",
                                  .as_labels = seed % 2 == 0,
                                  .metric = static_cast<PathRequest::Metric>(seed % 3),
                                  .services = std::vector<std::string>(random() % 2, "fw"),
                                  .avoided_routers = std::vector<std::string>(random() % 2, "4"),
                                  .avoided_groups = {seed % 7},
                                  .avoided_srlgs = {seed % 11},
                                  .allows_ecmp = random() % 2 == 0};
        const uint64_t best = best_cost(graph, request);
        if (best >= endless) {
            EXPECT_THROW(find_path(graph, std::array{Igp(graph)}, 0, request), Error);
            continue;
        }
        const auto path = find_path(graph, std::array{Igp(graph)}, 0, request);
        Walker walker(graph, request);
        found++;
        EXPECT_EQ(path.cost, best);
        EXPECT_TRUE(walker.holds_to(path.segments, best));
        EXPECT_THAT(walker.walks(path.segments), testing::Contains(path.links));
        for (size_t length = 1; !request.as_labels && length < std::min<size_t>(path.segments.size(), 3);
             length++)
            EXPECT_FALSE(has_list_of(length, graph, walker, best));
    }
    EXPECT_GT(found, 1000);
}

TEST(Paths, APairSharesNoLinkAndExistsUnlessOneLinkCutsThemAll) {
    for (unsigned seed = 0; seed < 500; seed++) {
        SCOPED_TRACE(seed);
        std::mt19937 random(seed);
        const auto graph = random_topology(random);
        bool has_pair = true;
        for (size_t cut = 0; cut < graph.links.size(); cut++) {
            auto rest = graph;
            rest.links.erase(rest.links.begin() + static_cast<ptrdiff_t>(cut));
            has_pair &= best_cost(rest, {}) < endless;
        }
        std::set<size_t> used;
        for (const auto which : {PathRequest::Disjoint::first, PathRequest::Disjoint::second}) {
            const PathRequest request{.destination = "8", .as_labels = seed % 2 == 0, .disjoint = which};
            if (!has_pair) {
                EXPECT_THROW(find_path(graph, std::array{Igp(graph)}, 0, request), Error);
                continue;
            }
            const auto path = find_path(graph, std::array{Igp(graph)}, 0, request);
            EXPECT_THAT(Walker(graph, request).walks(path.segments), testing::ElementsAre(path.links));
            for (const size_t link : path.links)
                EXPECT_TRUE(used.insert(link / 2).second);
        }
    }
}

} // namespace
} // namespace srv6::test
