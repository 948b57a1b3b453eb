// SPDX-License-Identifier: Apache-2.0
// Where Ethernet frames enter and leave the SR domain.
#pragma once

#include <string>
#include <vector>

#include "agent/net/address.h"

namespace srv6::intent {

// A port, or one VLAN on it.
struct Attachment {
    std::string interface;
    uint16_t vlan = 0; // 0: the whole port

    auto operator<=>(const Attachment&) const = default;
};

// All frames of an attachment go into a policy, which is an index in Intent::policies.
struct Pseudowire {
    Attachment attachment;
    uint32_t policy = 0;
};

struct Bridge {
    struct Port {
        Attachment attachment;
        uint16_t segment = 0; // Arg.FE2 of RFC 8986 4.12; 0: none
    };
    // Another node of the bridge. Its policies are indexes in Intent::policies.
    struct Peer {
        Address source; // of its outer headers
        uint32_t unicast_policy = 0;
        uint32_t flood_policy = 0;
        unsigned argument_offset = 64; // in bits: where its End.DT2M takes Arg.FE2
    };

    uint32_t ageing_seconds = 300;
    std::vector<Port> ports;
    std::vector<Peer> peers;
};

} // namespace srv6::intent
