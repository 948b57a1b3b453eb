// SPDX-License-Identifier: Apache-2.0
// What the config in force asks of the copy of the kernel's routing.
#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "agent/host/host.h"

namespace srv6::routing {

struct TableId {
    int family = AF_INET6;
    uint32_t number = 0;

    auto operator<=>(const TableId&) const = default;
};

// Whether the programs forward a port's other packets too. `on` yields to what would miss them, such as a
// firewall, and `forced` does not.
enum class Transit { off, on, forced };

// Addresses that the programs take for the node's own in a table, whatever its routes say.
struct OwnPrefix {
    uint32_t table = 0;
    Prefix prefix;

    auto operator<=>(const OwnPrefix&) const = default;
};

struct Needs {
    std::set<TableId> tables;              // that the config names
    std::map<unsigned, Transit> ingresses; // by ifindex
    bool follows_kernel = false;           // its seg6 routes are to be run too
    std::map<unsigned, Transit> following; // by ifindex: for the packets of these ingresses
    bool routes_ipv4_by_rules = false;     // IPv6 always is
    std::set<OwnPrefix> own_prefixes;
    uint64_t stamp = 0;             // settings.copy_stamp of the config that the own prefixes are from
    std::set<unsigned> xdp_senders; // the ifindexes that XDP can send on
    std::set<host::Gateway>
        tagged_stations; // by station_address(): next hops on VLANs, and the ports of End.DX2
    uint32_t memory_budget = MIN_COPY_BYTES; // in bytes, and a power of two

    bool operator==(const Needs&) const = default;
};

// Stands for a neighbour of which only the MAC is known.
inline Address station_address(const Mac& mac) {
    Address address{AF_UNSPEC};
    address.bytes.fill(0xff); // so that it is no IPv4 address
    std::ranges::copy(mac, address.bytes.begin());
    return address;
}

} // namespace srv6::routing
