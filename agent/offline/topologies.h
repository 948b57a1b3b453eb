// SPDX-License-Identifier: Apache-2.0
// What the topology commands say of a topology, wherever it comes from.
#pragma once

#include <optional>

#include "agent/topology/path.h"
#include "common/drawing.h"
#include "common/json.h"
#include "yang/source.h"

namespace srv6::offline {

using topology::Topology;

// Reads one network from documents that have /networks, which may be in the -state modules. If `network`
// is empty, it is the one that IS-IS has learned, or else the first.
Topology read_topology(std::vector<yang::Source> sources, const std::string& network);

// Its name as "network", and "nodes" and "links" as arrays of flat objects.
Json describe(const Topology& all);
Drawing draw(const Topology& all);
// As ietf-network has it, in RFC 7951 text.
std::string network_document(const Topology& all);
// The same in the -state modules, for clients without NMDA.
std::string network_state_document(const Topology& all);

struct PathQuery {
    std::string source; // the name of the router where the paths start
    topology::PathRequest request;
    std::string dataplane;   // "srv6" or "mpls"; empty: srv6 if the destination has an End SID
    bool wants_pair = false; // two paths that share no link
};

// The "dataplane" that was taken, and the "paths". Throws if there is none.
Json find_paths(const Topology& all, const PathQuery& query);

} // namespace srv6::offline
