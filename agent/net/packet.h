// SPDX-License-Identifier: Apache-2.0
// The few packets that the agent makes itself.
#pragma once

#include <initializer_list>
#include <string>

#include "agent/net/address.h"

namespace srv6 {

// A string of the low byte of each value.
std::string octets(std::initializer_list<size_t> values);
// Fills in the Internet checksum at this offset, which must hold zeros.
std::string with_checksum(std::string bytes, size_t at, const std::string& pseudo_header = "");

struct IpHeader {
    Address source;
    Address destination;
    uint8_t protocol = 0;
    uint8_t hop_limit = 64;
    uint8_t dscp = 0;

    // The whole packet: this header, and then the payload. An IPv4 header has Don't Fragment set.
    std::string before(const std::string& payload) const;
};

} // namespace srv6
