// SPDX-License-Identifier: Apache-2.0
// What the kernel's routing rules come to for the packets of one ingress.
#pragma once

#include "agent/host/route_messages.h"
#include "agent/routing/links.h"

namespace srv6::routing {

struct Chain {
    std::vector<uint32_t> tables;  // each is tried if those before have no route
    bool ends_with_kernel = false; // at a rule that takes more than the ingress to decide
};

// A rule stays bound to the link that had its alternative name when it was added, and does not say which that
// was. This leaves such rules to the kernel.
void doubt_alternative_names(std::vector<host::RoutingRule>& rules, const Links& links);

// For packets without a mark, as bpf_fib_lookup() takes all to be.
Chain chain_for(const std::vector<host::RoutingRule>& rules, const Link& ingress, const Links& links);

} // namespace srv6::routing
