// SPDX-License-Identifier: Apache-2.0
#include "loader/slots.h"

#include <algorithm>
#include <utility>

#include "common/text.h"

namespace srv6::loader {
namespace {

// Never 0, which marks a free slot.
uint64_t owner_id(std::string_view owner) {
    return std::max<uint64_t>(stable_hash(owner), 1);
}

} // namespace

Slots::Slots(std::vector<uint64_t> owners, uint32_t reserved)
    : owners_(std::move(owners)), next_free_(reserved) {
    while (!owners_.empty() && owners_.back() == 0)
        owners_.pop_back();
    owners_.resize(std::max<size_t>(owners_.size(), reserved));
    claimed_.resize(owners_.size());
    by_owner_.reserve(owners_.size());
    for (uint32_t slot = 0; slot < owners_.size(); slot++)
        if (owners_[slot] != 0)
            by_owner_.emplace(owners_[slot], slot);
}

uint32_t Slots::claim(std::string_view owner) {
    const auto [entry, is_new] = by_owner_.try_emplace(owner_id(owner));
    if (is_new) {
        while (next_free_ < owners_.size() && owners_[next_free_] != 0)
            next_free_++;
        if (next_free_ == owners_.size()) {
            owners_.push_back(0);
            claimed_.push_back(false);
        }
        owners_[next_free_] = entry->first;
        entry->second = next_free_;
        fresh_.push_back(next_free_);
    }
    claimed_[entry->second] = true;
    return entry->second;
}

std::optional<uint32_t> Slots::release(std::string_view owner) {
    const auto slot = find(owner);
    if (slot) {
        by_owner_.erase(owners_[*slot]);
        owners_[*slot] = 0;
        next_free_ = std::min(next_free_, *slot);
    }
    return slot;
}

std::optional<uint32_t> Slots::find(std::string_view owner) const {
    const auto entry = by_owner_.find(owner_id(owner));
    return entry == by_owner_.end() ? std::nullopt : std::optional(entry->second);
}

std::vector<uint64_t> Slots::owners_after_change() const {
    auto owners = owners_;
    for (size_t slot = 0; slot < owners.size(); slot++)
        if (!claimed_[slot])
            owners[slot] = 0;
    return owners;
}

} // namespace srv6::loader
