// SPDX-License-Identifier: Apache-2.0
// Turns the best paths for a request into the shortest segment list.
#pragma once

#include "agent/topology/path.h"

namespace srv6::topology {

// All the paths that are best for a request. A stage is the number of services behind a packet, and
// a place is stage * routers + router.
struct BestPaths {
    std::vector<std::vector<bool>> links;    // by stage
    std::vector<std::vector<bool>> services; // by stage: the routers where the next one is visited
    uint64_t cost = 0;
};

// Null unless the router has it on the request's dataplane.
const Service* find_service(const Router& router, const PathRequest& request, size_t stage);

// Nothing if SIDs are missing.
std::optional<Path> shortest_list(const Topology& topology, std::span<const Igp> views, const BestPaths& best,
                                  size_t source, size_t target, const PathRequest& request);

} // namespace srv6::topology
