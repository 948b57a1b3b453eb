// SPDX-License-Identifier: Apache-2.0
// From one of the kernel's seg6 routes to what bpf/follow/ runs.
#pragma once

#include "agent/host/seg6.h"

namespace srv6::routing {

// What the kernel takes from elsewhere than the route's encapsulation.
struct Seg6Context {
    int family = AF_INET6;       // of the route
    bool is_on_loopback = false; // its device
    unsigned vrf = 0;            // the ifindex of the VRF that has its `vrftable`
    bool has_ethernet_egress = false;
    std::optional<Address> source; // of outer headers
    uint8_t hop_limit = 0;         // of those, around IPv4
    int flow_label_mode = 0;       // the sysctl seg6_flowlabel
};

struct FollowedRecord {
    abi::followed_route route{};
    std::string_view left_because; // why its action is FOLLOW_NOTHING; empty if it is another

    // Up to the end of its headers.
    std::string_view bytes() const;
};

FollowedRecord followed_record(const host::Seg6& route, const Seg6Context& context);

} // namespace srv6::routing
