// SPDX-License-Identifier: Apache-2.0
// Builds the headers that a path pushes.
#pragma once

#include <span>

#include "agent/intent/intent.h"

namespace srv6::compile {

// The outer IPv6 header and SRH for segments in the order of travel: RFC 8986 5.1, or 5.2 if reduced.
abi::encap build_encap(const intent::Encapsulation& settings, std::span<const Address> segments,
                       bool reduced);

// The label stack entries, from the top, with only their labels filled in.
abi::encap build_stack(std::span<const Label> labels);

} // namespace srv6::compile
