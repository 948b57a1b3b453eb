// SPDX-License-Identifier: Apache-2.0
// A directed graph with costs, and its shortest paths.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace srv6::topology {

struct Arc {
    size_t from = 0;
    size_t to = 0;
    uint64_t cost = 0;
    size_t id = 0;              // the caller's own, such as the index of a link
    bool is_first_only = false; // may start a path, but not continue one
};

// The shortest paths from one vertex.
struct ShortestPaths {
    static constexpr uint64_t unreachable = UINT64_MAX;

    size_t source = 0;
    std::vector<uint64_t> distance;
    std::vector<size_t> order;      // those that are reached, the nearest first
    std::vector<size_t> reached_by; // for each vertex, its last arc as an index into Graph::arcs()

    bool reaches(size_t vertex) const { return distance[vertex] != unreachable; }
    // Whether the arc is on any of them.
    bool uses(const Arc& arc) const {
        return reaches(arc.from) && distance[arc.from] + arc.cost == distance[arc.to] &&
               (!arc.is_first_only || arc.from == source);
    }
};

// Keeps Boost.Graph to one file.
class Graph {
public:
    Graph(size_t vertices, std::vector<Arc> arcs);

    std::span<const Arc> arcs() const { return arcs_; }
    std::span<const Arc> arcs_from(size_t vertex) const;
    ShortestPaths search(size_t source) const;
    // One shortest path, from its end backward.
    std::vector<Arc> way_to(size_t target, const ShortestPaths& paths) const;

private:
    struct Rows;

    std::vector<Arc> arcs_; // by `from`
    std::shared_ptr<const Rows> rows_;
};

} // namespace srv6::topology
