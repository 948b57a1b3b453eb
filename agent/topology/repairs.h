// SPDX-License-Identifier: Apache-2.0
// Segment lists that stand in for routes: for TI-LFA, and to avoid micro-loops.
#pragma once

#include <memory>

#include "agent/topology/topology.h"

namespace srv6::topology {

// What takes the place of a route.
struct Repair {
    std::string protects;          // the port whose failure puts it to use; if empty, it is in use
    size_t first_link = 0;         // an index into Topology::links
    std::vector<Address> segments; // the last one decapsulates

    bool operator==(const Repair&) const = default;
};

struct RepairRequest {
    bool protects_links = false; // with TI-LFA
    // What other routers may still go by, the latest first.
    std::vector<std::shared_ptr<const Topology>> before;
    // Whether every route that has changed since `before` gets a repair, or only those whose first link is
    // gone.
    bool avoids_loops = false;
};

// For each prefix. One with no repair is listed too, since it hides any that covers it.
std::map<Prefix, std::optional<Repair>> plan_repairs(const Topology& topology, size_t own,
                                                     const RepairRequest& request);

} // namespace srv6::topology
