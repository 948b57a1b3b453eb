// SPDX-License-Identifier: Apache-2.0
// Gives objects lasting positions in the maps that belong to no generation.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace srv6::loader {

// An object keeps its slot for as long as each config claims it. A slot that the running config holds is
// never given away.
class Slots {
public:
    // `owners` holds a hash of each slot's owner, or 0. The first `reserved` slots are not for claiming.
    explicit Slots(std::vector<uint64_t> owners, uint32_t reserved = 0);
    Slots() : Slots(std::vector<uint64_t>()) {}

    uint32_t claim(std::string_view owner);
    // Frees the slot, which it returns.
    std::optional<uint32_t> release(std::string_view owner);
    std::optional<uint32_t> find(std::string_view owner) const;

    // Those that claim() took for a new owner, which must start empty.
    const std::vector<uint32_t>& fresh() const { return fresh_; }
    void forget_fresh() { fresh_.clear(); }
    // While both the running config and the new one need theirs.
    const std::vector<uint64_t>& owners_during_change() const { return owners_; }
    std::vector<uint64_t> owners_after_change() const;

private:
    std::vector<uint64_t> owners_;
    std::vector<bool> claimed_;
    std::vector<uint32_t> fresh_;
    std::unordered_map<uint64_t, uint32_t> by_owner_;
    uint32_t next_free_;
};

struct StateSlots {
    Slots counters;
    Slots caches; // of the proxies
};

} // namespace srv6::loader
