// SPDX-License-Identifier: Apache-2.0
// The agent's side of bpf/abi/held.h: counting packets that waited for their neighbour.
#pragma once

#include <functional>
#include <map>

#include "common/abi.h"
#include "loader/map.h"

namespace srv6::loader {

enum class Resolution { pending, answered, failed };

using ResolutionOf = std::function<Resolution(unsigned ifindex, int family, const abi::address& neighbour)>;

// Empties the entries whose neighbour has answered, has failed or is overdue. Returns what their packets
// add to the counters, by slot.
std::map<uint32_t, abi::counter> take_settled(Map held, const ResolutionOf& resolution_of);

} // namespace srv6::loader
