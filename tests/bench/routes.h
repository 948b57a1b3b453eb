// SPDX-License-Identifier: Apache-2.0
// Routes for the node's kernel, and addresses that they lead to.
#pragma once

#include <random>

#include "agent/host/netlink.h"
#include "agent/net/address.h"
#include "tests/bench/rig.h"

namespace srv6::bench {

// Always given a fixed seed, so that every run has the same tables and packets.
using Random = std::mt19937;

inline constexpr uint32_t main_table = 254;
inline constexpr uint32_t tenant_table = 100;
inline constexpr unsigned gateways_per_port = 8;

struct Route {
    Prefix prefix;
    uint32_t table;
    Port port;
    unsigned gateway = 0; // which of the port's
};

Address gateway_address(int family, Port port, unsigned number);
Mac gateway_mac(Port port, unsigned number);
// Lines for `ip -batch` that put the gateways on core1 and ce0.
std::string gateway_commands();

// Adds it, or replaces the one for its prefix.
void set_route(host::Netlink& kernel, const Route& route);
void set_routes(const std::vector<Route>& routes);
// Each gets a leg to every gateway of its port.
void set_multipath_routes(const std::vector<Route>& routes);

Prefix prefix_of(std::string_view text);
Address random_address(const Prefix& within, Random& random);

template <typename T>
const T& random_item(const std::vector<T>& items, Random& random) {
    return items[random() % items.size()];
}

} // namespace srv6::bench
