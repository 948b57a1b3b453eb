// SPDX-License-Identifier: Apache-2.0
// Tells the daemon what has changed in the kernel's networking.
#pragma once

#include <array>
#include <set>

#include "agent/host/route_messages.h"

namespace srv6::host {

// What a batch of events said, each kind in the kernel's order.
struct Changes {
    struct Object {
        NextHopObject object;
        bool is_gone = false;
    };

    std::vector<Link> links;         // as they now are; one that is gone is not up
    std::set<unsigned> reconfigured; // links with other sysctls, or other abilities for XDP
    std::set<unsigned> readdressed;  // links that gained or lost an address that is not link-local
    std::vector<Prefix> routes;
    std::vector<Object> objects;
    bool any = false;
    bool global_sysctls = false;
    bool new_xdp_sender = false; // one of `reconfigured` can now send XDP frames
    bool rules = false;
    bool neighbours = false;
    bool kept_neighbours = false; // one that link_local_macs() may list
    bool lost_own_route = false;
    bool are_incomplete = false; // the kernel dropped events, so anything may have changed
};

// Follows the kernel's links, addresses, routes and neighbours.
class Watcher {
public:
    Watcher();

    // Poll these for reading, then call take_changes().
    std::array<int, 2> fds() const { return {route_.fd(), generic_.fd()}; }
    Changes take_changes();
    // Leaves out the route events of all other tables. Any thread may call it.
    void hear_only(const std::set<uint32_t>& tables) const;

private:
    Netlink route_;
    Netlink generic_;
    bool is_behind_ = false; // events from before a loss may still wait
};

} // namespace srv6::host
