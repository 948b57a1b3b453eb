// SPDX-License-Identifier: Apache-2.0
// What of the host a config's tables are made from. An event about anything else needs no new tables.
#pragma once

#include <set>

#include "agent/compile/plan.h"

namespace srv6::compile {

struct Interests {
    // These follow from the intent alone, and so are known before the host is looked at.
    std::set<std::string> references; // to interfaces
    std::set<Address> targets;        // whose routes decide which paths are used
    bool has_labels = false;          // which are bound by the kernel's routes, and sent along any link
    bool has_isis = false;
    bool has_netfilter = false;

    std::set<unsigned> links;  // the ifindexes of those that the tables use
    std::set<Prefix> prefixes; // that have labels
    std::map<uint32_t, loader::Dependency> dependencies;

    void add(const Interests& more);
    // Whether the link is one that the tables use, or would.
    bool include(const host::Link& link) const;
};

Interests interests_of(const intent::Intent& intent);
// All of them, with the tables for this host.
Interests interests_of(const intent::Intent& intent, const host::Host& host, const loader::Tables& tables);

} // namespace srv6::compile
