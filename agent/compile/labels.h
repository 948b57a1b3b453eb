// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "agent/host/host.h"
#include "agent/intent/intent.h"

// What each of the node's labels does on this host.
namespace srv6::compile {

// The topology that the node goes by, and its own place there.
struct Surroundings {
    std::shared_ptr<const topology::Topology> topology;
    std::optional<size_t> own;
    std::string source = "topology"; // as the model's source-protocol
    bool is_learned = false;

    bool is_placed() const { return topology && own; }
};

// An adjacency, from the config, the topology or both.
struct Neighbor {
    const host::Link* link = nullptr; // null while it is missing
    std::string name;
    std::vector<Address> addresses;
    std::vector<Label> labels;
    const LabelBlock* srgb = nullptr; // null: like this node's
    std::map<Prefix, topology::LastHop> prefixes;
    std::optional<size_t> topology_link;
};

struct LabelHop {
    const host::Link* link = nullptr;
    Address address;
    std::optional<Label> out; // none: pop
    uint32_t weight = 1;
};

struct LabelBinding {
    std::string_view type; // as the model has it
    std::string target;
    abi::label_action action = abi::LABEL_FORWARD;
    std::vector<LabelHop> hops;
    uint32_t table = 0;
    size_t service = 0;

    bool is_usable() const { return action != abi::LABEL_FORWARD || !hops.empty(); }
};

// Someone's word that a prefix has a SID.
struct SidClaim {
    enum class Origin { connected, local, advertised, mapped }; // the first wins

    topology::PrefixSid sid;
    Origin origin = Origin::connected;
    const topology::Router* owner = nullptr; // of one that is advertised
    std::optional<uint32_t> index;
    std::optional<Label> label;
    bool is_used = false;
    bool is_out_of_range = false;
    std::optional<std::string> lost_to; // the target that has its label
    const topology::Router* winner = nullptr;
};

struct LabelPlan {
    std::map<Label, LabelBinding> labels;
    std::vector<SidClaim> claims;
};

std::vector<Neighbor> find_neighbors(const intent::Intent& intent, const Surroundings& around,
                                     const host::Host& host);

// In the order of precedence, with indexes and labels, and nothing else decided.
std::vector<SidClaim> sid_claims(const intent::Intent& intent, const Surroundings& around);
// Those whose routes the host snapshot must have.
std::set<Prefix> labelled_prefixes(const intent::Intent& intent, const Surroundings& around);
// Binds the labels that are still free.
void bind_prefix_sids(const intent::Intent& intent, const Surroundings& around,
                      std::span<const Neighbor> neighbors, const host::Host& host, LabelPlan& plan);

// The link of a next hop that may have no interface named.
const host::Link* link_of(const std::string& interface, const std::optional<Address>& next_hop,
                          const host::Host& host);

} // namespace srv6::compile
