// SPDX-License-Identifier: Apache-2.0
// Tells the daemon what kinds of thing have changed in the kernel's networking.
#pragma once

#include <array>
#include <set>

#include "agent/host/netlink.h"

namespace srv6::host {

// Follows the kernel's links, addresses, routes and neighbours.
class Watcher {
public:
    struct Changes {
        bool next_hops = false; // what the FIB would answer
        bool routes = false;
        bool neighbours = false;
        bool kept_neighbours = false;   // one that link_local_macs() may list
        bool netfilter_routing = false; // a rule came or went, or one of the product's routes went
        bool links = false;             // or addresses, or sysctls
    };

    Watcher();

    // Poll these for reading, then call take_changes().
    std::array<int, 2> fds() const { return {route_.fd(), generic_.fd()}; }
    Changes take_changes();
    // Leaves out the route events of all other tables. Any thread may call it.
    void hear_only(const std::set<uint32_t>& tables) const;
    // Those that were seen to go down and not to come back, the latest last.
    const std::vector<unsigned>& failed_links() const { return failed_links_; }

private:
    void note_link(const nlmsghdr& event);

    std::vector<unsigned> failed_links_;
    Netlink route_;
    Netlink generic_;
};

} // namespace srv6::host
