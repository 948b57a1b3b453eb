// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <initializer_list>
#include <string>

#include "agent/net/address.h"

// The few packets that the agent makes itself.
namespace srv6 {

// The low byte of each.
std::string octets(std::initializer_list<size_t> values);
// Fills in the Internet checksum at this offset, which must hold zeros.
std::string with_checksum(std::string bytes, size_t at, const std::string& pseudo_header = "");

struct IpHeader {
    Address source;
    Address destination;
    uint8_t protocol = 0;
    uint8_t hop_limit = 64;
    uint8_t dscp = 0;

    // IPv4 has DF set.
    std::string before(const std::string& payload) const;
};

} // namespace srv6
