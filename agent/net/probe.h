// SPDX-License-Identifier: Apache-2.0
// A ping that is sent again and again.
#pragma once

#include <chrono>
#include <string>

#include "agent/net/address.h"
#include "common/text.h"

namespace srv6 {

struct Probe {
    Address address;
    std::string interface; // empty: wherever the routes lead
    std::chrono::milliseconds interval{};
    unsigned failures = 0; // unanswered in a row, after which the address counts as silent

    // The same in every process, and never 0.
    uint64_t name() const { return stable_hash(address.text() + ' ' + interface) | 1; }
    auto operator<=>(const Probe&) const = default;
};

} // namespace srv6
