// SPDX-License-Identifier: Apache-2.0
// The veth pairs that take packets through Linux's forwarding, with their routing rules and tables.
// bpf/netfilter.h says how packets use them.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "agent/host/host.h"

namespace srv6::host {

// The two ends of a table's pair.
std::string netfilter_kernel_end(uint32_t table);
std::string netfilter_dataplane_end(uint32_t table);
// The table, from the name of either end. Nothing for any other name.
std::optional<uint32_t> netfilter_table_of(const std::string& name);

// Whether a table's number is in the range that is kept for these routes.
constexpr bool is_netfilter_table(uint32_t table) {
    return table >= 0xa0000000 && table < 0xd0000000;
}

struct NetfilterRoute {
    uint32_t table = 0;
    Prefix prefix;
    Gateway gateway;          // without a link, it is a hole in a shorter route
    bool is_backstop = false; // a blackhole, for when the route beside it goes with its link

    bool is_hole() const { return gateway.ifindex == 0 && !is_backstop; }

    auto operator<=>(const NetfilterRoute&) const = default;
};

struct NetfilterRule {
    using Ports = std::array<uint16_t, 2>; // the first and the last; zeros for any

    int family = 0;
    uint32_t priority = 0;
    std::string ingress; // an interface's name
    uint32_t table = 0;  // 0: it drops
    std::optional<Prefix> source;
    std::optional<Prefix> destination;
    uint8_t protocol = 0; // the IP protocol; 0 for any
    Ports source_ports{};
    Ports destination_ports{};

    auto operator<=>(const NetfilterRule&) const = default;
};

struct NetfilterRouting {
    std::set<NetfilterRoute> routes;
    std::set<NetfilterRule> rules;

    bool operator==(const NetfilterRouting&) const = default;
};

// Returns whether any was missing or down.
bool create_netfilter_links(const std::set<uint32_t>& tables, const Host& host);
void remove_netfilter_links_but(const std::set<uint32_t>& tables, const Host& host);

// What the kernel has of the product's rules, and of the routes in their tables.
NetfilterRouting present_netfilter_routing();
// A change takes both: the first before the programs switch, and the second after.
void add_netfilter_routing(const NetfilterRouting& wanted);
void remove_netfilter_routing_but(const NetfilterRouting& wanted);

} // namespace srv6::host
