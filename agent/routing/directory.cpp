// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/directory.h"

#include <cstddef>
#include <optional>

namespace srv6::routing {

Directory Directory::of_tables(loader::Arena& arena, int family) {
    return {arena, offsetof(abi::route_copy, tables) + FAMILY_PLACE(family) * sizeof(abi::directory)};
}

Directory Directory::of_ingresses(loader::Arena& arena, int family) {
    return {arena, offsetof(abi::route_copy, ingresses) + FAMILY_PLACE(family) * sizeof(abi::directory)};
}

Directory Directory::of_neighbours(loader::Arena& arena) {
    return {arena, offsetof(abi::route_copy, neighbours)};
}

void Directory::set(uint32_t home, uint32_t tag, uint32_t value) {
    // An entry has its tag in the low half, and its value in the high one.
    std::optional<uint32_t> place; // of the entry with this tag, or else of the first free one
    for (uint32_t probe = 0; probe < DIRECTORY_PROBES; probe++) {
        const uint32_t offset = offset_ + (home + probe) * sizeof(uint64_t);
        const uint64_t entry = arena_.load64(offset);
        if (static_cast<uint32_t>(entry) == tag) {
            place = offset;
            break;
        }
        if (entry == 0 && !place)
            place = offset;
    }
    if (place)
        arena_.store64(*place, value == 0 ? 0 : uint64_t{value} << 32 | tag);
}

} // namespace srv6::routing
