// SPDX-License-Identifier: Apache-2.0
#include "agent/topology/topology.h"

#include <algorithm>

namespace srv6::topology {

// Where no port is named, parallel links cannot be told apart.
bool Link::is_reverse_of(const Link& other) const {
    const auto agree = [](const std::string& a, const std::string& b) {
        return a.empty() || b.empty() || a == b;
    };
    return from == other.to && to == other.from && agree(from_port, other.to_port) &&
           agree(to_port, other.from_port);
}

std::optional<size_t> Topology::find(std::string_view router) const {
    const auto found = std::ranges::find(routers, router, &Router::name);
    return found == routers.end() ? std::nullopt : std::optional<size_t>(found - routers.begin());
}

} // namespace srv6::topology
