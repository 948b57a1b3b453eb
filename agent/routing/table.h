// SPDX-License-Identifier: Apache-2.0
// One routing table of one family: the routes that the kernel has, and the trie that they come to.
#pragma once

#include "agent/routing/route_set.h"

namespace srv6::routing {

class Table {
public:
    Table(Targets& targets, int family) : targets_(targets), family_(family), routes_(targets, family) {}

    RouteSet& routes() { return routes_; }
    const RouteSet& routes() const { return routes_; }

    // Brings the trie in line with the routes. False if it was already.
    bool write(loader::Arena& arena);
    // What names its struct copied_table. 0 before the first write().
    uint32_t place() const { return loader::place_of(offset_); }
    void retire(loader::Arena& arena);
    void forget_places() { offset_ = 0; }

private:
    uint32_t leaf_of(loader::Arena& arena, const RouteSet::Choice& choice);
    uint32_t covering(loader::Arena& arena, const loader::BitPrefix& prefix, unsigned shortest);
    loader::TrieSource source(loader::Arena& arena);
    void write_short_prefixes(loader::Arena& arena);
    uint32_t build(loader::Arena& arena);

    Targets& targets_;
    int family_;
    RouteSet routes_;
    uint32_t offset_ = 0;
    size_t changes_since_build_ = 0;
};

} // namespace srv6::routing
