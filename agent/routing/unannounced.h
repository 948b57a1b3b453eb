// SPDX-License-Identifier: Apache-2.0
// The routes and nexthop objects that Linux removes or changes with no event of their own.
#pragma once

#include "agent/routing/targets.h"

namespace srv6::routing {

struct Aftermath {
    std::set<uint32_t> removed_objects;
    std::vector<TargetId> removed_targets;
    std::vector<TargetId> doubted_targets; // it is not certain what the kernel did to their routes
};

// `links` has the change already.
Aftermath aftermath_of(const Links::Change& change, const Links& links, const host::NextHopObjects& objects,
                       const Targets& targets);

} // namespace srv6::routing
