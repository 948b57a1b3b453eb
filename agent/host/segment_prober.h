// SPDX-License-Identifier: Apache-2.0
// Probes a segment list with ICMP echoes, as ping and traceroute do.
#pragma once

#include <chrono>
#include <span>

#include "agent/net/address.h"
#include "common/file.h"

namespace srv6::host {

// Sends one echo request at a time along a segment list, and waits for what comes of it.
class SegmentProber {
public:
    struct Echo {
        std::span<const Address> segments;
        uint8_t hop_limit = 64;
        // With one, the request is an inner packet, which goes through the services. Without, it is for
        // the last segment, and proxies pass it on.
        std::optional<Address> destination;
        bool has_o_flag = false;          // in the SRH: RFC 9259
        std::optional<Prefix> csid_block; // of NEXT-CSID, if the last segment may be a container
    };

    struct Answer {
        enum class Kind { reply, time_exceeded, error };

        Kind kind = Kind::reply;
        Address from;
        uint8_t type = 0; // of ICMP or ICMPv6, as the family of `from` says
        uint8_t code = 0;
        std::optional<Address> active_segment; // the destination of the packet that an ICMPv6 error quotes
        std::chrono::duration<double, std::milli> time{}; // of the round trip
    };

    // Without sources, they are the kernel's choice.
    SegmentProber(std::optional<Address> outer_source, std::optional<Address> inner_source);

    std::optional<Answer> send(const Echo& echo, std::chrono::milliseconds patience);

private:
    std::string packet_for(const Echo& echo) const;
    std::optional<Answer> receive(int family);

    std::optional<Address> outer_source_;
    std::optional<Address> inner_source_;
    Fd sender_;
    Fd icmp_;
    Fd icmpv6_;
    std::string token_; // the id, the sequence number and the data of the request that is out
    uint16_t sequence_ = 0;
};

} // namespace srv6::host
