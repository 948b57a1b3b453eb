// SPDX-License-Identifier: Apache-2.0
// Checks a config without touching the host.
#pragma once

#include <string>
#include <vector>

#include "yang/reader.h"

namespace srv6::offline {

// Returns the config's warnings. Throws yang::InvalidConfig.
std::vector<std::string> validate(yang::Document& document);

} // namespace srv6::offline
