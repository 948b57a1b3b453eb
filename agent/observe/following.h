// SPDX-License-Identifier: Apache-2.0
// What is amiss on a host whose own seg6 routes are followed.
#pragma once

#include "agent/state/state.h"

namespace srv6::observe {

std::vector<state::Hindrance> check_following(const state::Sources& sources);

} // namespace srv6::observe
