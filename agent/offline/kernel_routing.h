// SPDX-License-Identifier: Apache-2.0
// A host's routes and rules, as `import` needs them: from the output of `ip -j`, or from the kernel.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/host/host.h"
#include "yang/source.h"

namespace srv6::offline {

struct Encapsulation {
    bool is_sid = false;
    std::string behavior; // its name in a config, which need not have it
    std::vector<Address> segments;
    std::optional<uint32_t> table;
    std::optional<Address> next_hop;
    std::string egress;
    // Of NEXT-CSID, in bits. Both are 0 without that flavor.
    unsigned block_length = 0;
    unsigned csid_length = 0;
};

struct KernelLeg {
    std::string device;
    std::optional<Address> gateway;
    std::optional<uint32_t> weight;
    std::optional<Encapsulation> seg6;
};

struct KernelRoute {
    enum class Type {
        unicast,
        own,
        reject,
        passes_on
    }; // `own` includes broadcast and multicast; the last is `throw`

    Prefix destination;
    uint32_t table = host::main_table;
    uint32_t metric = 0;
    Type type = Type::unicast;
    std::optional<Prefix> source;
    uint8_t tos = 0;
    std::vector<KernelLeg> legs;
    bool has_more = false; // a lifetime, an MTU or a hop limit
    std::string defect;    // why it is left out. Empty if nothing is known against it.

    bool has_seg6() const;
    bool is_sid() const { return !legs.empty() && legs[0].seg6 && legs[0].seg6->is_sid; }
    // Such as "the route to 10.0.0.0/8 in table 5".
    std::string name() const;
};

// A routing rule that looks a table up.
struct KernelRule {
    uint32_t priority = 0;
    int family = AF_UNSPEC; // if that is not known
    uint32_t table = 0;
    std::optional<Prefix> source;
    std::string ingress;
    bool selects_by_more = false;
};

struct KernelRouting {
    std::vector<KernelRoute> routes;
    std::vector<KernelRule> rules; // those that come before the main table's, in order
    std::set<uint32_t> vrf_tables; // as far as they are known
    std::optional<Address> tunnel_source;
    std::vector<std::string> warnings; // of entries that could not be read
};

// The lists that `ip -j` prints of routes, nexthop objects and rules, one after another. Throws
// yang::InvalidConfig for other text.
KernelRouting parse_routing(yang::Source text);
KernelRouting read_host_routing();

} // namespace srv6::offline
