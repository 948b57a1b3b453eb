// SPDX-License-Identifier: Apache-2.0
// Reads and writes topologies as ietf-network has them.
#pragma once

#include "agent/topology/topology.h"
#include "yang/diagnostics.h"

namespace srv6::topology {

// Reads an entry of /networks/network.
Topology read_network(yang::Node network, yang::Problems& problems);
void write_network(yang::Node networks, const Topology& topology);

// RFC 7951 text with the modules' names changed to those of their -state twins, or back.
std::string with_state_modules(const std::string& json);
std::string without_state_modules(const std::string& json);

// The groupings of ietf-segment-routing-common, which the SR-MPLS tree has too.
constexpr size_t max_label_ranges = 8;
// `name` is "srgb" or "srlb". Ranges that hold no usable labels are refused; overlaps are not.
LabelBlock read_block(yang::Node parent, std::string_view name, yang::Problems& problems);
// One for each prefix of the entry's range.
std::vector<PrefixSid> read_prefix_sids(yang::Node entry, yang::Node prefix, yang::Problems& problems);
LastHop read_last_hop(yang::Node entry);

} // namespace srv6::topology
