// SPDX-License-Identifier: Apache-2.0
// Keeps the kernel in line with the config in force, while the host changes under it.
#pragma once

#include <span>
#include <thread>

#include "agent/runtime/in_force.h"

namespace srv6::runtime {

// None of this makes a revision, or writes to the store.
class Reactor {
public:
    explicit Reactor(InForce& in_force) : in_force_(in_force) {}

    // Installs the config again if the host has changed.
    void refresh();
    // The same, and then for what was changed from outside.
    void repair();
    // After changes to single SIDs, lays the tables out as a whole apply would.
    void settle();
    // The programs report to the tap for as long as it lives.
    std::shared_ptr<loader::Tap> open_tap(const abi::packet_filter& filter);

    // The rest do not wait for a commit that is under way.

    // Moves flows off these links, onto their backup paths.
    void set_failed_links(std::span<const unsigned> ifindexes) const;
    // Empties the programs' cache of the kernel's answers.
    void forget_routes() const { in_force_.installer.dataplane().forget_routes(); }
    // Counts the packets that waited for a neighbour.
    void settle_held() const { in_force_.installer.settle_held(); }
    // Whether a change of routes can call for a refresh().
    bool follows_routes() const { return in_force_.installer.follows_routes(); }
    // Whether a change of the routes or rules for netfilter calls for a repair().
    bool uses_netfilter() const { return in_force_.installer.uses_netfilter(); }
    // Asks FRR what it has learned, until the thread is stopped.
    std::jthread follow_isis(std::function<void()> on_change) const;

private:
    InForce& in_force_;
};

} // namespace srv6::runtime
