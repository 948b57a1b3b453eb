// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "cli/json.h"
#include "yang/source.h"

namespace srv6::cli {

struct Imported {
    std::vector<std::string> warnings;
    bool needs_source = false; // the config pushes outer headers, and was given no source address
};

// Turns the seg6 and seg6local routes of `ip -j route` into a config. Throws yang::InvalidConfig.
Imported import_routes(yang::Source routes, const std::string& source_address, Json& config);

} // namespace srv6::cli
