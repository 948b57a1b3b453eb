// SPDX-License-Identifier: Apache-2.0
// Turns the seg6 and seg6local routes of `ip -j route` into a config.
#pragma once

#include <nlohmann/json.hpp>

#include "common/json.h"
#include "yang/source.h"

namespace srv6::offline {

struct Imported {
    Json config;
    std::vector<std::string> warnings; // about routes that were left out, or that change their meaning
    bool needs_source = false;         // the config pushes outer headers, and was given no source address
};

// Throws yang::InvalidConfig if the text is no list of routes.
Imported import_routes(yang::Source routes, const std::string& source_address);

} // namespace srv6::offline
