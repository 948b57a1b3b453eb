// SPDX-License-Identifier: Apache-2.0
// Lays a config's prefixes out as the tries of the array `prefixes`.
#pragma once

#include <map>
#include <span>
#include <string>

#include "loader/tables.h"

namespace srv6::loader {

struct PrefixTries {
    std::string bytes;
    std::map<uint64_t, uint32_t> roots; // by abi::trie_key()
    uint32_t directory = 0;             // the root of the trie that has them for the programs

    // An empty trie if there is none.
    uint32_t root(uint64_t key) const;
};

// Of two with one prefix, the later wins.
PrefixTries build_prefix_tries(std::span<const PrefixEntry> prefixes);

} // namespace srv6::loader
