// SPDX-License-Identifier: Apache-2.0
// The link-state database and the adjacencies that FRR reports, and the topology that follows from them.
#pragma once

#include <span>

#include "agent/topology/topology.h"

namespace srv6::isis {

// What isisd printed.
struct Reports {
    std::string database;  // JSON
    std::string neighbors; // text, since the JSON has only one neighbor of a LAN
    std::string hostnames;
    std::string depths; // the table of SRv6 nodes
};

// The length of a system id as text: 0000.0000.0001. A node id adds the pseudonode: 0000.0000.0001.00.
constexpr size_t system_id_size = 14;
constexpr size_t node_id_size = 17;

// Lengths in bits.
struct SidStructure {
    unsigned block = 0;
    unsigned node = 0;
    unsigned function = 0;
    unsigned argument = 0;
};

struct Sid {
    Address address;
    std::optional<uint16_t> behavior; // its code point
    std::optional<SidStructure> structure;
    // Only an End.X has the rest: RFC 9352 8.
    std::string lan_neighbor; // a system id; empty on a point-to-point link
    unsigned algorithm = 0;
    unsigned weight = 0;
    bool is_backup = false;
    bool is_set = false;
    bool is_persistent = false;
};

// A neighbor as an LSP lists it.
struct Reach {
    std::string neighbor; // a system id and a pseudonode
    uint32_t metric = 0;
    std::vector<Sid> sids;
    std::vector<Label> labels; // its adjacency SIDs, those for IPv4 first
};

struct Locator {
    Prefix prefix;
    uint32_t metric = 0;
    unsigned algorithm = 0;
    unsigned topology = 0; // the multi-topology id
    bool is_leaked_down = false;
    std::vector<Sid> sids;
};

struct Lsp {
    std::string id;         // 0000.0000.0001.00-00
    std::string printed_id; // as FRR has it, with a hostname
    unsigned level = 0;
    bool is_own = false;
    uint32_t sequence = 0;
    uint32_t checksum = 0;
    uint32_t lifetime = 0; // the seconds that remain; 0 if it is purged
    // What this fragment says of its router, whose name is the hostname. SRv6 is in `locators` instead.
    topology::Router router;
    std::vector<Reach> neighbors;
    std::vector<Reach> ipv6_neighbors; // of the IPv6 topology of RFC 5120
    bool has_ipv6_topology = false;
    bool is_overloaded_in_ipv6 = false;
    std::vector<Locator> locators;

    std::string system_id() const { return id.substr(0, system_id_size); }
    std::string node_id() const { return id.substr(0, node_id_size); }
};

struct Adjacency {
    std::string interface;
    std::string system_id;
    std::string hostname;
    unsigned levels = 0; // a mask: 1, 2 or both
    std::string state;   // as the model has it: "up", "init" or "down"
    bool is_on_lan = false;
    std::vector<Address> addresses; // IPv4, then link-local, then global
    std::vector<Label> labels;      // its adjacency SIDs
    std::vector<Sid> sids;          // its End.X SIDs, which network_of() fills in
};

struct Database {
    std::vector<Lsp> lsps;
    std::vector<Adjacency> adjacencies;
    std::map<std::string, unsigned> decapsulation_depths; // Maximum End D, by system id
};

// Reads what concerns one instance. Throws an Error if the reports are not as expected.
Database parse_reports(const Reports& reports, const std::string& instance);

struct Network {
    topology::Topology topology;
    std::optional<size_t> own;           // this node's index among the routers, if its LSP is there
    bool routes_ipv4_alike = true;       // IPv4 has no topology of its own that differs
    std::vector<std::string> system_ids; // by router
};

// LSPs do not name interfaces, so this also ties the node's End.X SIDs to its adjacencies. What was
// tied `earlier` stays so, since an LSP lags behind its adjacencies.
Network network_of(Database& database, const std::string& instance, unsigned level, const Network& earlier);
// Marks the routers that a repair can end at. `named` has hostnames and system ids.
void mark_decapsulating(Network& network, const Database& database, std::span<const std::string> named);

} // namespace srv6::isis
