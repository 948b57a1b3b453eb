// SPDX-License-Identifier: Apache-2.0
// The SIDs that the agent chose for services. They are stored with the config.
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace srv6::compile {

struct Allocations {
    // Stands for the SRLB, in place of a locator's name.
    static constexpr const char* of_labels = "(srlb)";

    struct Function {
        std::string locator;
        uint32_t value = 0; // a label, if the locator is `of_labels`

        bool operator==(const Function&) const = default;
    };

    std::map<std::string, Function> services; // by name
    // By locator: the last function handed out. The search goes on from there, so that a freed SID,
    // which packets may still carry, is the last to be used again. Under `of_labels` it is an index in the
    // SRLB.
    std::map<std::string, uint32_t> last;

    bool operator==(const Allocations&) const = default;
};

} // namespace srv6::compile
