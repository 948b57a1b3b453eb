// SPDX-License-Identifier: Apache-2.0
// Which of a SID's paths this host can use, and how they share its flows.
#pragma once

#include <vector>

#include "agent/host/host.h"
#include "agent/intent/intent.h"

namespace srv6::compile {

// A share of a SID's flows, and where it goes.
struct Share {
    const intent::Path* path;
    uint32_t weight;
    // Takes over the moment that the path's link or route fails, before the tables can be made again.
    const intent::Path* standby = nullptr;
};

std::vector<Share> share_flows(const intent::Sid& sid, const intent::Intent& intent, const host::Host& host);

// The address that must have a route for the path to be usable. Nothing for a path that names its
// interface, or a table: only the main table's routes are checked.
std::optional<Address> routed_target(const intent::Path& path);
bool is_local_segment(const Address& segment, const intent::Intent& intent);
// Whether a packet to this segment would get out, or be processed here.
bool is_reachable(const Address& segment, const intent::Intent& intent, const host::Host& host);
// The addresses that is_reachable() will be asked about, for the host snapshot.
std::vector<Address> routed_targets(const intent::Intent& intent);

} // namespace srv6::compile
