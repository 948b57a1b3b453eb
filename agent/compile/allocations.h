// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace srv6::compile {

// The SIDs that the agent chose for services. Stored with the config.
struct Allocations {
    // In place of a locator's name.
    static constexpr const char* of_labels = "(srlb)";

    struct Function {
        std::string locator;
        uint32_t value = 0;

        bool operator==(const Function&) const = default;
    };

    std::map<std::string, Function> services;
    // By locator: the last function handed out. The search goes on from there, so that a freed SID,
    // which packets may still carry, is the last to be used again.
    std::map<std::string, uint32_t> last;

    bool operator==(const Allocations&) const = default;
};

} // namespace srv6::compile
