#pragma once

#include <array>

#include "agent/host/netlink.h"

namespace srv6::host {

// Follows the kernel's links, addresses, routes and neighbours.
class Watcher {
public:
    struct Changes {
        bool next_hops = false; // what the FIB would answer
        bool snapshot = false;  // what take_snapshot() would return
    };

    Watcher();

    // Poll these for reading, then call take_changes().
    std::array<int, 2> fds() const { return {route_.fd(), generic_.fd()}; }
    Changes take_changes();

private:
    Netlink route_;
    Netlink generic_;
};

} // namespace srv6::host
