// SPDX-License-Identifier: Apache-2.0
// What each of the node's labels does on this host.
#pragma once

#include "agent/host/host.h"
#include "agent/intent/intent.h"

namespace srv6::compile {

// The topology that the node goes by, and its own place there.
struct Surroundings {
    std::shared_ptr<const topology::Topology> topology;
    std::optional<size_t> own;       // this node's index in its routers
    std::string source = "topology"; // as the model's source-protocol
    bool is_learned = false;         // from IS-IS

    bool is_placed() const { return topology && own; }
};

// An adjacency, from the config, the topology or both.
struct Neighbor {
    const host::Link* link = nullptr; // null while it is missing
    std::string name;
    std::vector<Address> addresses;
    std::vector<Label> labels;                    // its adjacency SIDs
    const LabelBlock* srgb = nullptr;             // null: like this node's
    std::map<Prefix, topology::LastHop> prefixes; // those that end at it
    std::optional<size_t> topology_link;          // an index in the topology's links
};

struct LabelHop {
    const host::Link* link = nullptr;
    Address address;
    std::optional<Label> out; // none: pop
    uint32_t weight = 1;
};

struct LabelBinding {
    std::string_view type; // as the model has it
    std::string target;    // what it is bound to, in words
    abi::label_action action = abi::LABEL_FORWARD;
    std::vector<LabelHop> hops;
    uint32_t table = 0; // of LABEL_POP
    size_t service = 0; // of the type "service": an index in Intent::services

    bool is_usable() const { return action != abi::LABEL_FORWARD || !hops.empty(); }
};

// A statement, by the config or by a router of the topology, that a prefix has a SID.
struct SidClaim {
    enum class Origin { connected, local, advertised, mapped }; // the first wins

    topology::PrefixSid sid;
    Origin origin = Origin::connected;
    const topology::Router* owner = nullptr;  // null if it comes from the config
    std::optional<uint32_t> index;            // in the SRGB or SRLB
    std::optional<Label> label;               // on this node
    bool is_used = false;                     // its label is bound to its prefix
    bool is_out_of_range = false;             // this node or a next hop has no label for the index
    std::optional<std::string> lost_to;       // the target that has its label
    const topology::Router* winner = nullptr; // the owner of the claim that has its label, if any
};

struct LabelPlan {
    std::map<Label, LabelBinding> labels;
    std::vector<SidClaim> claims;
};

std::vector<Neighbor> find_neighbors(const intent::Intent& intent, const Surroundings& around,
                                     const host::Host& host);

// In the order of precedence, with indexes and labels, and nothing else decided.
std::vector<SidClaim> sid_claims(const intent::Intent& intent, const Surroundings& around);
// The prefixes whose routes the host snapshot must have.
std::set<Prefix> labelled_prefixes(const intent::Intent& intent, const Surroundings& around);
// Binds the labels that are still free.
void bind_prefix_sids(const intent::Intent& intent, const Surroundings& around,
                      std::span<const Neighbor> neighbors, const host::Host& host, LabelPlan& plan);

// The link of a next hop that may have no interface named.
const host::Link* link_of(const std::string& interface, const std::optional<Address>& next_hop,
                          const host::Host& host);

} // namespace srv6::compile
