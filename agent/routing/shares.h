// SPDX-License-Identifier: Apache-2.0
// Shares the cells of a group out among its legs.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "common/abi.h"

namespace srv6::routing {

// For each cell, the index of its leg.
using Shares = std::array<uint16_t, GROUP_CELLS>;
constexpr uint16_t no_leg = UINT16_MAX;

// Gives each leg cells by its weight, and moves as few as that takes, so that the other flows keep their
// leg. A leg of weight 0 gets none, and any other at least one. From 1 to GROUP_CELLS legs must have a
// weight.
Shares share_out(Shares before, std::span<const uint32_t> weights);

} // namespace srv6::routing
