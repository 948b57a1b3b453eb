// SPDX-License-Identifier: Apache-2.0
#include "loader/prefixes.h"

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "common/error.h"
#include "loader/trie.h"

namespace srv6::loader {
namespace {

PrefixTries build_into(Arena& arena, std::span<const PrefixEntry> prefixes) {
    std::map<uint64_t, std::vector<TrieEntry>> by_trie;
    for (const auto& each : prefixes)
        by_trie[each.trie].push_back(
            {.bits = bits_of(each.address), .length = each.length, .leaf = each.leaf});

    PrefixTries tries;
    std::vector<TrieEntry> directory;
    for (auto& [key, entries] : by_trie) {
        std::ranges::stable_sort(entries, {}, &TrieEntry::prefix);
        const uint32_t root = build_trie(arena, entries);
        const uint32_t root_offset = arena.allocate(sizeof root);
        arena.store(root_offset, root);
        tries.roots[key] = root;
        directory.push_back(
            {.bits = Bits{key} << 64, .length = TRIE_KEY_BITS, .leaf = place_of(root_offset)});
    }
    tries.directory = build_trie(arena, directory);
    return tries;
}

} // namespace

uint32_t PrefixTries::root(uint64_t key) const {
    const auto found = roots.find(key);
    return found == roots.end() ? 0 : found->second;
}

PrefixTries build_prefix_tries(std::span<const PrefixEntry> prefixes) {
    // Each entry may be alone in its trie. Of calloc()'s pages, only those that are used cost memory.
    const size_t most_bytes =
        std::min<size_t>((2 * prefixes.size() + 8) * trie_bytes_per_entry, TRIE_MAX_BYTES);
    const size_t word_count = most_bytes / sizeof(uint32_t);
    const std::unique_ptr<uint32_t, void (*)(void*)> words(
        static_cast<uint32_t*>(std::calloc(word_count, sizeof(uint32_t))), std::free);
    if (!words)
        throw std::bad_alloc();
    Arena arena({words.get(), word_count}, /*reserved=*/0);
    try {
        auto tries = build_into(arena, prefixes);
        tries.bytes.assign(reinterpret_cast<const char*>(words.get()), arena.end());
        return tries;
    } catch (const Arena::Full&) {
        throw Error(Error::Kind::host_cannot,
                    "the steering rules and the node's addresses take more than 256 MB; use fewer");
    }
}

} // namespace srv6::loader
