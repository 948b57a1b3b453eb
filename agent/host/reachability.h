// SPDX-License-Identifier: Apache-2.0
// Knows at each moment which links are up, and which of some addresses have a usable route.
#pragma once

#include "agent/host/watcher.h"

namespace srv6::host {

// It follows events, and asks the kernel only about the addresses that one may concern.
class Reachability {
public:
    // Make it after the Watcher, so that no change falls between.
    Reachability();

    // Starts to follow an IPv6 address. False if it did before. Else the caller is to ask_way() from
    // ingress(), which it may do while another thread uses this object, and give the answer to learn().
    bool add(const Address& address);
    void learn(const Address& address, const std::optional<Way>& way);
    void keep_only(const std::set<Address>& addresses);
    unsigned ingress() const { return own_link_; }

    // Brings is_up() up to date, and returns the addresses that ask_again() must be given.
    std::set<Address> apply(const Changes& changes);
    // Returns whether is_reachable() has changed for any.
    bool ask_again(const std::set<Address>& addresses);
    bool is_up(unsigned ifindex) const { return up_.contains(ifindex); }
    // True for an address of which nothing is known.
    bool is_reachable(const Address& address) const;

private:
    struct Target {
        bool is_known = false;
        bool is_reachable = true;
        uint32_t object = 0; // its route's nexthop object
        std::vector<unsigned> egresses;
    };

    // What a batch of events may have changed, besides the routes that it names.
    struct Doubts {
        bool everything = false;
        bool the_unreachable =
            false; // Linux hides routes whose link is down, and tells nothing when it is back
        std::set<unsigned> links;
        std::set<uint32_t> objects;

        bool concern(const Target& target) const;
    };

    void load();
    Doubts take_links_and_objects(const Changes& changes);
    // Returns whether that changed is_reachable.
    bool take_way(Target& target, const std::optional<Way>& way);

    Netlink netlink_;
    std::set<unsigned> up_;
    NextHopObjects objects_;
    unsigned own_link_ = 0;
    std::map<Address, Target> targets_;
};

} // namespace srv6::host
