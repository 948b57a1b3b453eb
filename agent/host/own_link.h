// SPDX-License-Identifier: Apache-2.0
// The veth pair between the kernel and the dataplane (PORT_KERNEL_END in the ABI).
// A routing rule and a table lead the node's own steered traffic into it.
#pragma once

#include <string>
#include <vector>

#include "agent/host/host.h"

namespace srv6::host {

constexpr const char* kernel_end = "srv6ctl0";
constexpr const char* dataplane_end = "srv6ctl1";

struct OwnRoute {
    Prefix prefix;
    bool is_exception = false; // a hole in a shorter route

    auto operator<=>(const OwnRoute&) const = default;
};

// Whether the name is of an end of this pair, or of a netfilter link.
bool is_own_link(const std::string& name);

struct PairEnd {
    std::string name;
    std::string attributes; // further netlink attributes to set on the link
};

// A veth pair that forwards, and has no addresses and no neighbours. If it exists, it is set up again.
void create_pair(const PairEnd& kernel, const PairEnd& dataplane);
void remove_pair(const Link& either_end);

// `alias` says which instance made it.
void create_own_link(const std::string& alias);
// So that what the programs send through it comes back with its checksums.
void turn_own_offload_off();
void set_own_routes(const Link& kernel_link, const std::vector<OwnRoute>& routes);
// Whether set_own_routes() would change nothing.
bool has_own_routes(const std::vector<OwnRoute>& routes);
void remove_own_link(const Link& kernel_link);

} // namespace srv6::host
