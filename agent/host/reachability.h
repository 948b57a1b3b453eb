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

    // Returns whether is_reachable() has changed for any address.
    bool apply(const Changes& changes);
    bool is_up(unsigned ifindex) const { return up_.contains(ifindex); }
    // True for an address of which nothing is known.
    bool is_reachable(const Address& address) const;

private:
    struct Target {
        bool is_known = false;
        bool is_reachable = true;
    };

    void load();
    // Returns whether that may change a target's route, or whether the route is usable.
    bool apply_link(const Link& link);
    // Returns whether that changed is_reachable.
    bool take_way(Target& target, const std::optional<Way>& way);
    bool ask_again(const Address& address, Target& target);

    Netlink netlink_;
    std::set<unsigned> up_;
    std::set<unsigned> egresses_; // the links that a target's route has led to
    NextHopObjects objects_;
    unsigned own_link_ = 0;
    std::map<Address, Target> targets_;
};

} // namespace srv6::host
