// SPDX-License-Identifier: Apache-2.0
// What the readers of the several trees share. They run on incomplete trees too, to report all
// errors at once, so none may count on a node being there.
#pragma once

#include <unordered_map>

#include "agent/intent/intent.h"
#include "yang/diagnostics.h"

namespace srv6::intent {

using yang::Node;
using yang::Problems;

// These three give nothing for an absent leaf, and ignore the prefix length that an srv6-sid has.
// A source or a segment must not be link-local either.
std::optional<Address> read_unicast(Node leaf, Problems& problems);
std::optional<Address> read_source(Node leaf, Problems& problems);
std::optional<Address> read_segment(Node leaf, Problems& problems);
// Of a leaf of type mpls-label, for a stack.
Label read_label(Node leaf, Problems& problems);
// The entries go from the top of the stack down, and each has its label in `leaf`.
std::vector<Label> read_stack(std::span<const Node> entries, std::string_view leaf, Problems& problems);
std::string read_interface(Node leaf, Problems& problems);
std::optional<uint8_t> read_protocol(Node leaf);
uint32_t read_table(Node leaf, Problems& problems);
// False, with an error, if there are more entries than the limit.
bool check_limit(std::span<const Node> entries, size_t limit, std::string_view what, Problems& problems);
// The entries of a list, in the order of an integer key.
std::vector<Node> entries_by(Node parent, std::string_view list, std::string_view key);

// Finds policies by name.
class PolicyNames {
public:
    PolicyNames(const Intent& intent, Node segment_routing, Problems& problems);
    // Nothing, with an error, unless the leaf names a policy for this kind of payload.
    std::optional<uint32_t> find(Node leaf) const;
    std::optional<uint32_t> find(Node leaf, Payload payload) const;
    // The same for a binding SID, which pushes labels or else SIDs.
    std::optional<uint32_t> find_bound(Node leaf, bool pushes_labels) const;
    const Policy& operator[](uint32_t index) const { return intent_.policies[index]; }

private:
    const Intent& intent_;
    Problems& problems_;
    bool is_complete_;
    std::unordered_map<std::string_view, uint32_t> indexes_;
};

// In the order in which they must run.
void read_dataplane(Node dataplane, Intent& intent, Problems& problems);
void read_policies(Node segment_routing, Intent& intent, Problems& problems);
void read_srv6(Node segment_routing, const PolicyNames& policies, Intent& intent, Problems& problems);
void read_mpls(Node segment_routing, Intent& intent, Problems& problems);
void read_services(Node segment_routing, Intent& intent, Problems& problems);
void read_isis(Node routing, Intent& intent, Problems& problems);
void read_topology(const yang::Tree& tree, Intent& intent, Problems& problems);
void read_steering(Node steering, const PolicyNames& policies, Intent& intent, Problems& problems);
void read_layer2(Node segment_routing, const PolicyNames& policies, Intent& intent, Problems& problems);

topology::PathRequest read_path_request(Node computed, Problems& problems);
void read_mobile_sid(Node parameters, const PolicyNames& policies, const Locator& locator, Sid& sid,
                     Problems& problems);
void read_mobile_policy(Node entry, Policy& policy, Problems& problems);
void read_static_sids(Node locator_node, const PolicyNames& policies, Locator& locator, Problems& problems);
// Everything about a service that its proxy's container, or `sr-aware`, says.
void read_service_parameters(Node parameters, uint32_t first_id, Service& service, Problems& problems);
void check_function(Node leaf, const Locator& locator, Problems& problems);
// Reports an error at `user` unless srv6/encapsulation/source-address is set.
void require_source(Node user, Problems& problems);

} // namespace srv6::intent
