// SPDX-License-Identifier: Apache-2.0
// Reads the config that is in force, and the state that goes with it.
#pragma once

#include "agent/runtime/in_force.h"

namespace srv6::runtime {

// Data, with the header of the config that it shows.
struct Reading {
    yang::Tree tree;
    store::Header header;
};

class Reader {
public:
    using Inspector = std::function<void(const state::Sources&)>;

    explicit Reader(InForce& in_force) : in_force_(in_force) {}

    Reading config();
    Reading state(state::Parts parts);
    // The container srv6ctl:drift.
    yang::Tree drift();
    // Holds up changes while it runs.
    void inspect(const Inspector& inspector);
    // As if this were the config.
    void inspect(yang::Document document, const Inspector& inspector);

    // The rest do not wait for a commit that is under way.

    const store::Store& store() const;
    const Events& events() const { return in_force_.events; }
    // Why the node does not do what it was told to. Empty if it does.
    std::string_view unreadiness() const;

private:
    // Needs the lock.
    void inspect(const Config& config, const Inspector& inspector);

    InForce& in_force_;
};

} // namespace srv6::runtime
