// SPDX-License-Identifier: Apache-2.0
// Keeps the kernel in line with the config in force, while the host changes under it.
#pragma once

#include <thread>

#include "agent/runtime/in_force.h"

namespace srv6::runtime {

// None of this makes a revision, or waits for a read.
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

    // Counts the packets that waited for a neighbour.
    void settle_held() const { in_force_.installer.settle_held(); }
    // Asks FRR what it has learned, until the thread is stopped.
    std::jthread follow_isis(std::function<void()> on_change) const;

private:
    InForce& in_force_;
};

} // namespace srv6::runtime
