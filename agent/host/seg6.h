// SPDX-License-Identifier: Apache-2.0
// The kernel's seg6 and seg6local encapsulations, and its setting for their source.
#pragma once

#include "agent/host/route_messages.h"

namespace srv6::host {

struct Seg6 {
    bool is_sid = false; // seg6local, and else seg6
    std::string name;    // the action or the mode, as `ip route` spells it
    std::string srh;     // the whole header; empty for none
    std::optional<uint32_t> table;
    bool is_vrf_table = false;
    std::optional<Address> next_hop;
    unsigned egress = 0; // an ifindex
    bool has_psp = false;
    // Of NEXT-CSID, in bits. Both are 0 without that flavor.
    unsigned block_length = 0;
    unsigned csid_length = 0;
    std::string oddity; // in words: what it has beyond all this. Empty for nothing.

    // In the order of travel. An SRH that is to be inserted has a place for the destination, which is left
    // out.
    std::vector<Address> segments() const;
    // The name of the behavior in a config, which need not have it.
    std::string behavior() const;
    bool inserts() const { return name == "inline" || name == "End.B6"; }
};

bool is_seg6_sid(const Leg& leg);
// Nothing for any other leg.
std::optional<Seg6> parse_seg6(const Leg& leg);
// `ip sr tunsrc`. Nothing while that is `::`.
std::optional<Address> tunnel_source();

} // namespace srv6::host
