// SPDX-License-Identifier: Apache-2.0
// The parts of the programs that a config needs. The others are dropped when the programs load.
#pragma once

#include <string>
#include <string_view>

#include "common/abi.h"

namespace srv6::loader {

class Features {
public:
    Features() = default;
    explicit Features(abi::feature_set bits) : bits_(bits) {}

    // The reverse of text(). Any other text gives no features.
    static Features parse(std::string_view text);
    // For the name of a pin.
    std::string text() const;
    abi::feature_set bits() const { return bits_; }

    void add(abi::behavior behavior) { bits_.behaviors |= 1U << behavior; }
    void add(abi::feature feature) { bits_.others |= 1U << feature; }
    void add(Features more);
    bool has(abi::behavior behavior) const { return bits_.behaviors >> behavior & 1; }
    bool has(abi::feature feature) const { return bits_.others >> feature & 1; }
    bool has_all(Features wanted) const;

private:
    static_assert(abi::BEHAVIOR_COUNT <= CONSTANT_BITS, "feature_set needs another word for behaviors");
    static_assert(abi::FEATURE_COUNT <= CONSTANT_BITS, "feature_set needs another word for features");

    abi::feature_set bits_{};
};

struct Tables;
Features features_needed(const Tables& tables);

} // namespace srv6::loader
