// SPDX-License-Identifier: Apache-2.0
// The reader of `ip -j route`.
#include <nlohmann/json.hpp>

#include "agent/offline/import.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    insist(offline::import_routes(offline::parse_routing({"fuzz", input}), "::2").config.contains("srv6"));
}
