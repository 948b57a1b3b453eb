// SPDX-License-Identifier: Apache-2.0
// The config that `srv6ctl accelerate` applies.
#pragma once

#include <span>

#include "yang/tree.h"

namespace srv6::offline {

// Returns the config as JSON, with follow-kernel and these interfaces. Those bypass filters or not, as is
// said here.
std::string with_following(const yang::Tree& config, std::span<const std::string> interfaces,
                           bool bypasses_filters);

} // namespace srv6::offline
