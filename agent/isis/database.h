// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "agent/topology/topology.h"

namespace srv6::isis {

// What isisd printed.
struct Reports {
    std::string database;  // JSON
    std::string neighbors; // text, since the JSON has only one neighbor of a LAN
    std::string hostnames;
};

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
    // Of an End.X.
    std::string lan_neighbor;
    unsigned algorithm = 0;
    unsigned weight = 0;
    bool is_backup = false;
    bool is_set = false;
    bool is_persistent = false;
};

struct Reach {
    std::string neighbor; // a system id and a pseudonode
    uint32_t metric = 0;
    std::vector<Sid> sids;
    std::vector<Label> labels; // IPv4's first
};

struct Locator {
    Prefix prefix;
    uint32_t metric = 0;
    unsigned algorithm = 0;
    unsigned topology = 0;
    bool is_leaked_down = false;
    std::vector<Sid> sids;
};

struct Lsp {
    std::string id; // 0000.0000.0001.00-00
    unsigned level = 0;
    bool is_own = false;
    uint32_t sequence = 0;
    uint32_t checksum = 0;
    uint32_t lifetime = 0;
    // Its name is the hostname. It has no SRv6.
    topology::Router router;
    std::vector<Reach> neighbors;
    std::vector<Locator> locators;

    std::string system_id() const { return id.substr(0, 14); }
    std::string node_id() const { return id.substr(0, 17); }
};

struct Adjacency {
    std::string interface;
    std::string system_id;
    std::string hostname;
    unsigned levels = 0;
    std::string state; // as the model has it
    bool is_on_lan = false;
    std::vector<Address> addresses; // IPv4, then link-local, then global
    std::vector<Label> labels;
    std::vector<Sid> sids;
};

struct Database {
    std::vector<Lsp> lsps;
    std::vector<Adjacency> adjacencies;
};

// Of one instance. Throws an Error if the reports are not as expected.
Database parse_reports(const Reports& reports, const std::string& instance);

struct Network {
    topology::Topology topology;
    std::optional<size_t> own;
};

// LSPs do not name interfaces, so this also ties the node's End.X SIDs to its adjacencies. What was
// tied `earlier` stays so, since an LSP lags behind its adjacencies.
Network network_of(Database& database, const std::string& instance, const Network& earlier);

} // namespace srv6::isis
