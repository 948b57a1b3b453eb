// SPDX-License-Identifier: Apache-2.0
// What the config says of the whole node: its interfaces, filters, limits and outer headers.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/net/address.h"

namespace srv6::intent {

// The hook that an interface takes.
enum class Mode { automatic, xdp, tc };

// Whether plain IP is forwarded from the copy of the routes. `forced` does so past the host's filters too.
enum class Transit { off, on, forced };

// An entry of dataplane/interface. What is not set takes its default from the host.
struct InterfaceRule {
    std::string pattern; // a name, an alias or a glob
    Mode mode = Mode::automatic;
    std::optional<bool> is_external; // it faces away from the SR domain
    std::optional<bool> has_netfilter;
    uint32_t table = 0; // 0: its VRF's
    Transit transit = Transit::off;
    std::optional<bool> bypasses_filters; // on the kernel's seg6 routes
};

// RFC 8754 5.1
struct Security {
    std::vector<Prefix> sid_space;        // closed to external interfaces
    std::vector<Prefix> internal_sources; // the only ones that may send to a SID, unless it is empty
};

// Maximum SID depths.
struct Msd {
    static constexpr unsigned longest_srh = 127; // the most segments that the format allows

    unsigned segments_left = longest_srh;
    unsigned popped = longest_srh;
    unsigned pushed = MAX_SEGMENTS;
    unsigned decapsulated = longest_srh;
};

// A token bucket.
struct Rate {
    uint32_t per_second = 100; // 0 allows none
    uint32_t burst = 50;
};

// The outer headers that the node pushes.
struct Encapsulation {
    Address source;
    uint8_t hop_limit = 64;
    uint8_t traffic_class = 0;
    bool propagate_hop_limit = false;     // from the inner packet, in place of the above
    bool propagate_traffic_class = false; // likewise
    bool restores_dscp = false;           // decapsulation gives the inner packet the outer DSCP
};

} // namespace srv6::intent
