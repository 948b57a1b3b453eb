// SPDX-License-Identifier: Apache-2.0
// One generation of the dataplane's configuration: what the compiler makes, and the loader takes.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "loader/features.h"

namespace srv6::loader {

enum class XdpUse { never, if_possible, required };

// An interface to attach to. The tc program is attached in any case.
struct Attachment {
    unsigned ifindex = 0;
    std::string name;
    XdpUse xdp = XdpUse::never;

    bool operator==(const Attachment&) const = default;
};

// An entry of one of the config's tries.
struct PrefixEntry {
    uint64_t trie = 0; // abi::trie_key()
    abi::address address{};
    unsigned length = 0;
    uint32_t leaf = 0; // what a lookup gives for the prefix
};

// One of the node's addresses, in a table that the config gives a port and the kernel does not.
struct LentAddress {
    uint32_t table = 0;
    int family = 0;
    abi::address address{};
};

// What must work for packets to get out one way.
struct Conduit {
    std::vector<unsigned> links;                   // ifindexes, all of which must be up
    std::optional<std::array<uint8_t, 16>> routed; // an IPv6 address that must have a route
    uint64_t probe = 0; // the name of a liveness probe that must be answered; 0: none
};

// It is out once none of its conduits works.
using Dependency = std::vector<Conduit>;

// The loader fills in the `generation` of keys, the `first_slot` of locators, and the roots of tries.
struct Tables {
    abi::settings settings{};
    std::vector<abi::port> ports;
    std::vector<abi::sid> sids;
    std::vector<abi::label> labels;
    std::vector<abi::path> paths;
    std::vector<abi::policy> policies;
    std::vector<abi::rule> rules;
    std::vector<abi::circuit> circuits;
    std::vector<abi::service> services;
    std::vector<PrefixEntry> prefixes;
    std::vector<LentAddress> lent_addresses;
    std::vector<std::pair<abi::id_key, abi::presence>> presences;
    std::vector<std::pair<abi::id_key, __u32>> numbers; // by abi::number_id()
    std::vector<std::pair<abi::place, __u32>> places;   // the circuit of each port or peer
    bool learns_macs = false;
    uint32_t flow_capacity = 0; // how many flows the proxies may learn, all together
    // The features that the tables do not show, or that will be needed with no time to load them.
    Features features;
    std::vector<Attachment> attachments;
    std::map<uint32_t, Dependency> dependencies; // by the name that paths and services have for each
};

} // namespace srv6::loader
