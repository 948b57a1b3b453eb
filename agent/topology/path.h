// SPDX-License-Identifier: Apache-2.0
// Computes a path under constraints, and the segment list that pins it.
#pragma once

#include "agent/topology/graph.h"
#include "agent/topology/topology.h"

namespace srv6::topology {

struct PathRequest {
    enum class Metric { igp, te, delay };
    enum class Disjoint { no, first, second };

    std::string destination; // a router's name
    bool as_labels = false;  // SR-MPLS, not SRv6
    Metric metric = Metric::igp;
    std::vector<std::string> services; // to visit, in this order
    std::vector<std::string> avoided_routers;
    std::vector<std::string> avoided_links;
    std::set<uint32_t> avoided_groups;
    std::set<uint32_t> avoided_srlgs;
    Disjoint disjoint = Disjoint::no; // which of two paths that share no link
    bool allows_ecmp = false;         // a segment may spread flows over several best paths
    std::optional<Address> last_sid;  // takes the place of the destination's End SID
    std::optional<Label> last_label;  // goes under the computed labels
    // Lowers the source's MSD.
    std::optional<unsigned> depth;
    // The source sends the packet over the first link itself, so no segment is spent on it.
    bool chooses_first_link = false;
};

struct Segment {
    enum class Kind { node, adjacency, service, given };

    Kind kind = Kind::node; // `given` is the request's last SID or label
    std::string target;     // the name of a router or a link, or "SERVICE on ROUTER"
    Address sid;            // for SRv6
    Label label = 0;        // for SR-MPLS
};

struct Path {
    uint64_t cost = 0;
    std::vector<size_t> links; // indexes into Topology::links; where flows spread, one of their ways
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

// The router's index. If there is none, throws an Error that suggests a similar name.
size_t router_named(const Topology& topology, const std::string& name);

} // namespace srv6::topology
