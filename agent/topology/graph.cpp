// SPDX-License-Identifier: Apache-2.0
#include "agent/topology/graph.h"

#include <algorithm>

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/dijkstra_shortest_paths_no_color_map.hpp>
#include <boost/property_map/function_property_map.hpp>

namespace srv6::topology {
namespace {

using SparseRows = boost::compressed_sparse_row_graph<boost::directedS>;

struct Recorder : boost::default_dijkstra_visitor {
    ShortestPaths* paths;

    void examine_vertex(size_t vertex, const SparseRows&) const { paths->order.push_back(vertex); }
    void edge_relaxed(SparseRows::edge_descriptor edge, const SparseRows& rows) const {
        paths->reached_by[boost::target(edge, rows)] = edge.idx;
    }
};

} // namespace

struct Graph::Rows {
    SparseRows graph;
};

Graph::Graph(size_t vertices, std::vector<Arc> arcs) : arcs_(std::move(arcs)) {
    std::ranges::stable_sort(arcs_, {}, &Arc::from);
    std::vector<std::pair<size_t, size_t>> ends;
    ends.reserve(arcs_.size());
    for (const auto& arc : arcs_)
        ends.emplace_back(arc.from, arc.to);
    rows_ = std::make_shared<Rows>(Rows{{boost::edges_are_sorted, ends.begin(), ends.end(), vertices}});
}

std::span<const Arc> Graph::arcs_from(size_t vertex) const {
    const auto [first, last] = boost::out_edges(vertex, rows_->graph);
    return arcs().subspan(first->idx, last - first);
}

ShortestPaths Graph::search(size_t source) const {
    const size_t size = boost::num_vertices(rows_->graph);
    ShortestPaths paths{
        .source = source, .distance = std::vector<uint64_t>(size), .reached_by = std::vector<size_t>(size)};
    const auto cost = boost::make_function_property_map<SparseRows::edge_descriptor>([&](const auto& edge) {
        const auto& arc = arcs_[edge.idx];
        return arc.is_first_only && arc.from != source ? ShortestPaths::unreachable : arc.cost;
    });
    boost::dijkstra_shortest_paths_no_color_map(
        rows_->graph, source, boost::dummy_property_map(), paths.distance.data(), cost,
        boost::get(boost::vertex_index, rows_->graph), std::less<>(), boost::closed_plus<uint64_t>(),
        ShortestPaths::unreachable, uint64_t{0}, Recorder{{}, &paths});
    return paths;
}

std::vector<Arc> Graph::way_to(size_t target, const ShortestPaths& paths) const {
    std::vector<Arc> way;
    for (size_t at = target; at != paths.source; at = way.back().from)
        way.push_back(arcs_[paths.reached_by[at]]);
    return way;
}

} // namespace srv6::topology
