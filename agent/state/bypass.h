// SPDX-License-Identifier: Apache-2.0
// What the host has that would see steered and decapsulated packets, if they did not skip it.
#pragma once

#include <optional>
#include <string>

#include "agent/compile/plan.h"

namespace srv6::state {

struct Bypass {
    std::string detail;
    std::string fix;
};

// Nothing if there is none, or the config says of each interface whether it minds.
std::optional<Bypass> find_bypass(const intent::Intent& intent, const compile::Plan& plan,
                                  const host::Host& host);

} // namespace srv6::state
