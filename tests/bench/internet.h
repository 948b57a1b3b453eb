// SPDX-License-Identifier: Apache-2.0
// A table of the Internet's size, made up, with about its mix of prefix lengths.
#pragma once

#include "tests/bench/routes.h"

namespace srv6::bench {

// In the tenant's table, over all the gateways.
struct Internet {
    Internet();

    std::vector<Route> ipv4; // 1,000,000, of /24 at the longest
    std::vector<Route> ipv6; // 200,000, of /48 at the longest
};

} // namespace srv6::bench
