// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "agent/topology/graph.h"
#include "agent/topology/topology.h"

namespace srv6::topology {

struct PathRequest {
    enum class Metric { igp, te, delay };
    enum class Disjoint { no, first, second };

    std::string destination;
    bool as_labels = false;
    Metric metric = Metric::igp;
    std::vector<std::string> services;
    std::vector<std::string> avoided_routers;
    std::vector<std::string> avoided_links;
    std::set<uint32_t> avoided_groups;
    std::set<uint32_t> avoided_srlgs;
    Disjoint disjoint = Disjoint::no;
    bool allows_ecmp = false;
    std::optional<Address> last_sid;
    std::optional<Label> last_label;
    // Lowers the source's MSD.
    std::optional<unsigned> depth;
    // The source sends the packet over the first link itself, so no segment is spent on it.
    bool chooses_first_link = false;
};

struct Segment {
    enum class Kind { node, adjacency, service, given };

    Kind kind = Kind::node;
    std::string target;
    Address sid;
    Label label = 0;
};

struct Path {
    uint64_t cost = 0;
    std::vector<size_t> links; // where flows spread, one of their ways
    std::vector<Segment> segments;
};

// How packets that no segment pins are routed.
class Igp {
public:
    explicit Igp(const Topology& topology) : Igp(topology, topology) {}
    // As routers do that still believe in `believed`. Its links are known by their names.
    Igp(const Topology& topology, const Topology& believed);

    // As an arc's id: a link that the topology no longer has.
    static constexpr size_t gone = SIZE_MAX;

    const Graph& graph() const { return graph_; }
    const ShortestPaths& from(size_t router) const;
    // The links on which `router` sends to `target`.
    std::vector<size_t> first_links(size_t router, size_t target) const;

private:
    Graph graph_;
    mutable std::map<size_t, ShortestPaths> known_;
};

// The best path, and the shortest list that keeps packets on it under each of the IGP's views.
// Throws an Error that says why there is none.
Path find_path(const Topology& topology, std::span<const Igp> views, size_t source,
               const PathRequest& request);

// Throws an Error that names the nearest.
size_t router_named(const Topology& topology, const std::string& name);

} // namespace srv6::topology
