// SPDX-License-Identifier: Apache-2.0
#include "loader/held.h"

#include <atomic>
#include <chrono>

namespace srv6::loader {
namespace {

uint64_t take(__u64& count) {
    return std::atomic_ref(count).exchange(0);
}

// The kernel tries again for as long as packets come, and so may never be seen to have failed.
bool is_overdue(const abi::held& entry) {
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return now > std::chrono::nanoseconds(entry.first + HELD_PATIENCE);
}

void settle(abi::held& entry, Resolution resolution, std::map<uint32_t, abi::counter>& additions) {
    const auto add = [&](uint32_t slot, abi::counter more) {
        if (slot == 0)
            return;
        additions[slot].packets += more.packets;
        additions[slot].bytes += more.bytes;
    };
    // The packets go last, since that frees the entry for another neighbour.
    abi::held taken = entry;
    for (size_t i = 0; i < HELD_CREDITS; i++)
        taken.credits[i].bytes = take(entry.credits[i].bytes);
    taken.bytes = take(entry.bytes);
    taken.packets = take(entry.packets);
    if (resolution == Resolution::answered) {
        for (const auto& credit : taken.credits)
            add(credit.counter, {taken.packets, credit.bytes});
    } else {
        add(abi::DROP_NO_NEIGHBOUR, {taken.packets, taken.bytes});
        add(taken.drop_counter, {taken.packets, taken.bytes});
    }
}

} // namespace

std::map<uint32_t, abi::counter> take_settled(Map held, const ResolutionOf& resolution_of) {
    std::map<uint32_t, abi::counter> additions;
    for (auto& entry : held.memory<abi::held>()) {
        if (std::atomic_ref(entry.packets).load() == 0)
            continue;
        const auto resolution = resolution_of(entry.ifindex, entry.family, entry.neighbour);
        if (resolution != Resolution::pending || is_overdue(entry))
            settle(entry, resolution, additions);
    }
    return additions;
}

} // namespace srv6::loader
