// SPDX-License-Identifier: Apache-2.0
// SR-MPLS (RFC 9020): label blocks, prefix SIDs and neighbours.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/topology/topology.h"

namespace srv6::intent {

// A neighbour that the config names, where no IGP does.
struct Adjacency {
    std::string interface;
    std::vector<Address> next_hops;
    std::string node;                             // its name in a topology or a fleet; may be empty
    std::optional<Label> label;                   // the adjacency SID
    LabelBlock srgb;                              // the neighbour's
    std::map<Prefix, topology::LastHop> prefixes; // those that end at the neighbour
    topology::Metrics metrics;
};

// What lies under the label is routed in the table, or else is a frame for the interface.
struct StaticLabel {
    uint32_t table = 0;
    std::string interface;
};

struct Mpls {
    bool is_used = false;
    bool propagates_ttl = true;
    unsigned depth = MAX_LABELS; // the most labels that are pushed
    LabelBlock srgb;
    LabelBlock srlb;
    std::vector<topology::PrefixSid> connected; // of the node's own prefixes
    std::vector<topology::PrefixSid> local;     // that are not advertised
    std::vector<topology::PrefixSid> mapped;    // of other nodes' prefixes, as a mapping server gives them
    std::map<Label, StaticLabel> statics;
    std::set<Label> bound; // the labels that are taken by anything but a service

    const LabelBlock& block_of(const topology::PrefixSid& sid) const {
        return sid.is_local && !srlb.empty() ? srlb : srgb;
    }
    std::optional<Label> label_of(const topology::PrefixSid& sid) const {
        return sid.is_absolute ? sid.value : block_of(sid).label(sid.value);
    }
};

} // namespace srv6::intent
