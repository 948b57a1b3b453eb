// SPDX-License-Identifier: Apache-2.0
// Packs a list of segments into the CSID containers of RFC 9800.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "agent/intent/intent.h"

namespace srv6::intent {

// RFC 9800 6.2. Both lists are in the order of travel. Nothing if a REPLACE-CSID sequence would end
// at index 0 with more to come, since its last node would take that for a container (6.4).
std::optional<std::vector<Address>> compress(std::span<const Address> segments, const Compression& how);

} // namespace srv6::intent
