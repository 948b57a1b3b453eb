// SPDX-License-Identifier: Apache-2.0
// The ways in which Linux itself would take packets around a policy, or out of their table.
#pragma once

#include <string>
#include <vector>

#include "agent/state/state.h"

namespace srv6::observe {

struct Leak {
    std::string detail; // what would leak, in words
    std::string fix;    // a command, or advice
};

std::vector<Leak> find_leaks(const state::Sources& sources);

} // namespace srv6::observe
