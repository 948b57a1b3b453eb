// SPDX-License-Identifier: Apache-2.0
// The copy's next hops: a port, a link header and an MTU for each gateway and neighbour.
#pragma once

#include "agent/routing/links.h"
#include "agent/routing/needs.h"
#include "loader/arena.h"

namespace srv6::routing {

struct HopKey {
    host::Gateway gateway;
    int family = 0;         // of the packets
    uint32_t route_mtu = 0; // 0: the link's

    auto operator<=>(const HopKey&) const = default;
};

// A record is never changed. A new one takes its place, and those who name it are written again.
class Hops {
public:
    Hops(const Links& links, const Needs& needs) : links_(links), needs_(needs) {}

    // Returns the cell that names the hop, which stays until it is released as often.
    uint32_t acquire(loader::Arena& arena, const HopKey& key);
    void release(loader::Arena& arena, const HopKey& key);

    // These note what is to be written again.
    void touch(const host::Gateway& gateway) { touched_.insert(gateway); }
    void touch_link(unsigned ifindex);
    void touch_all();
    void write(loader::Arena& arena);
    // For when the arena is gone: all is written anew into the next.
    void forget_places();

    size_t size() const { return hops_.size(); }
    std::set<unsigned> links_with_ipv6() const;

private:
    struct Hop {
        uint32_t cell = 0;
        uint32_t users = 0;
    };

    abi::next_hop record_of(const HopKey& key) const;
    void add_xdp(abi::next_hop& record, const Link& link) const;
    void place(loader::Arena& arena, const HopKey& key, Hop& hop) const;
    void write_neighbour(loader::Arena& arena, const host::Gateway& gateway);

    const Links& links_;
    const Needs& needs_;
    std::map<HopKey, Hop> hops_;
    std::set<host::Gateway> listed_; // in the directory of neighbours
    std::set<host::Gateway> touched_;
};

} // namespace srv6::routing
