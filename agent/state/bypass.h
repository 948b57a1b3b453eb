// SPDX-License-Identifier: Apache-2.0
// Finds the host's filters and shapers that steered and decapsulated packets skip.
#pragma once

#include <optional>
#include <string>

#include "agent/compile/plan.h"

namespace srv6::state {

struct Bypass {
    std::string detail; // which interfaces skip what, in words
    std::string fix;    // what to write in the config
};

// Nothing if packets skip nothing, or if the config sets `netfilter` on each interface that is concerned.
std::optional<Bypass> find_bypass(const intent::Intent& intent, const compile::Plan& plan,
                                  const host::Host& host);

} // namespace srv6::state
