// SPDX-License-Identifier: Apache-2.0
// Builds the tries of bpf/abi/trie.h, and changes them under their readers.
#pragma once

#include <functional>

#include "common/abi.h"
#include "loader/arena.h"

namespace srv6::loader {

// An address with its first bit as the highest. IPv4 takes the top 32.
using Bits = unsigned __int128;

Bits bits_of(const abi::address& address);

// In their order, a prefix comes just before those that it contains.
struct BitPrefix {
    Bits bits = 0;
    unsigned length = 0;

    Bits host_mask() const { return length == 128 ? 0 : ~Bits{0} >> length; }
    Bits last() const { return bits | host_mask(); }
    bool contains(const BitPrefix& other) const {
        return other.length >= length && (other.bits & ~host_mask()) == bits;
    }
    // The prefix of length `to` that contains this one.
    BitPrefix shortened(unsigned to) const {
        const Bits cleared = BitPrefix{.length = to}.host_mask();
        return {.bits = bits & ~cleared, .length = to};
    }
    auto operator<=>(const BitPrefix&) const = default;
};

struct TrieEntry {
    Bits bits = 0;
    unsigned length = 0;
    uint32_t leaf = 0;

    BitPrefix prefix() const { return {bits, length}; }
};

// The slot or leaf that names an offset.
constexpr uint32_t place_of(uint32_t offset) {
    return offset / TRIE_UNIT << TRIE_PLACE_SHIFT;
}

// Returns the root. The entries are in their prefixes' order, and of two with one prefix the later wins.
// An address that has none gets the leaf 0. It takes less than `trie_bytes_per_entry` for each.
uint32_t build_trie(Arena& arena, std::span<const TrieEntry> entries);
constexpr size_t trie_bytes_per_entry = 224;
void retire_trie(Arena& arena, uint32_t root);

// What a trie is to hold.
struct TrieSource {
    // Visits the entries from this prefix on, in order, until the visitor returns false.
    std::function<void(const BitPrefix& from, const std::function<bool(const TrieEntry&)>&)> scan;
    // The leaf of the longest entry that contains the prefix, or 0.
    std::function<uint32_t(const BitPrefix&)> covering;
};

// Brings the trie whose root is at `root_offset` in line with the source, for the addresses of one prefix.
// Each address has its old leaf or its new one at all times. The cost follows the entries in the prefix.
void update_trie(Arena& arena, uint32_t root_offset, const BitPrefix& changed, const TrieSource& source);

} // namespace srv6::loader
