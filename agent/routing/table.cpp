// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/table.h"

#include <cstddef>

namespace srv6::routing {

using loader::BitPrefix;

uint32_t Table::leaf_of(loader::Arena& arena, const RouteSet::Choice& choice) {
    return choice.asks == abi::ASK_NOTHING ? targets_.leaf(arena, choice.target) : LEAF_ASKS(choice.asks);
}

uint32_t Table::covering(loader::Arena& arena, const BitPrefix& prefix, unsigned shortest) {
    const auto choice = routes_.longest_match(prefix, shortest);
    return choice ? leaf_of(arena, *choice) : 0;
}

loader::TrieSource Table::source(loader::Arena& arena) {
    const auto scan = [this, &arena](const BitPrefix& from, const auto& visit) {
        routes_.scan(from, [&](const BitPrefix& prefix, const RouteSet::Choice& choice) {
            if (prefix.length <= SHORT_PREFIX_BITS) // it is kept beside the trie
                return true;
            return visit({.bits = prefix.bits, .length = prefix.length, .leaf = leaf_of(arena, choice)});
        });
    };
    const auto covering_in_trie = [this, &arena](const BitPrefix& prefix) {
        return covering(arena, prefix, SHORT_PREFIX_BITS + 1);
    };
    return {.scan = scan, .covering = covering_in_trie};
}

void Table::write_short_prefixes(loader::Arena& arena) {
    for (uint32_t byte = 0; byte < 1 << SHORT_PREFIX_BITS; byte++) {
        const BitPrefix prefix{loader::Bits{byte} << (128 - SHORT_PREFIX_BITS), SHORT_PREFIX_BITS};
        const bool is_ordinary = family_ == AF_INET || abi::is_ordinary_first_byte(byte);
        arena.store(offset_ + offsetof(abi::copied_table, by_first_byte) + byte * sizeof(uint32_t),
                    is_ordinary ? covering(arena, prefix, /*shortest=*/0) : LEAF_ASKS(abi::ASK_ADDRESS));
    }
}

uint32_t Table::build(loader::Arena& arena) {
    std::vector<loader::TrieEntry> entries;
    entries.reserve(routes_.size());
    source(arena).scan({}, [&](const loader::TrieEntry& entry) {
        entries.push_back(entry);
        return true;
    });
    changes_since_build_ = 0;
    return loader::build_trie(arena, entries);
}

bool Table::write(loader::Arena& arena) {
    const auto changes = routes_.take_changes();
    const bool is_new = offset_ == 0;
    if (is_new)
        offset_ = arena.allocate(sizeof(abi::copied_table));
    if (is_new || changes.has_short)
        write_short_prefixes(arena);

    // The widths of its upper nodes suit the routes that a trie was built from, so it is built again
    // when those are no longer nearly all.
    changes_since_build_ += changes.prefixes_added_or_removed;
    if (is_new || changes.are_many || changes_since_build_ > routes_.size() / 8) {
        const uint32_t root_before = is_new ? 0 : arena.load(offset_);
        arena.store(offset_, build(arena));
        loader::retire_trie(arena, root_before);
        return true;
    }
    const auto wanted = source(arena);
    for (const auto& prefix : changes.prefixes)
        loader::update_trie(arena, offset_, prefix, wanted);
    return changes.has_short || !changes.prefixes.empty();
}

void Table::retire(loader::Arena& arena) {
    if (offset_ == 0)
        return;
    loader::retire_trie(arena, arena.load(offset_));
    arena.retire(offset_, sizeof(abi::copied_table));
    offset_ = 0;
}

} // namespace srv6::routing
