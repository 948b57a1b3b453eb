// SPDX-License-Identifier: Apache-2.0
// The reader of `ip -j route`.
#include <nlohmann/json.hpp>

#include "cli/kernel_routes.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    cli::Json config;
    cli::import_routes({"fuzz", input}, "::2", config);
    insist(config.contains("srv6"));
}
