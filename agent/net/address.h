// SPDX-License-Identifier: Apache-2.0
// IP addresses, prefixes and MACs, with their texts and their bits.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <sys/socket.h>

#include "common/abi.h"

namespace srv6 {

// An IPv4 or IPv6 address. IPv4 takes the first four bytes.
struct Address {
    int family = AF_INET6;
    std::array<uint8_t, 16> bytes{};

    static std::optional<Address> parse(std::string_view text);
    static Address from_bytes(int family, const void* data);
    // The first `length` bits set.
    static Address mask(unsigned length);

    std::string text() const;
    // The four bytes of an IPv4 address, or the sixteen of an IPv6 one.
    std::string_view octets() const { return {reinterpret_cast<const char*>(bytes.data()), width() / 8}; }
    abi::address abi() const;
    unsigned width() const { return family == AF_INET ? 32 : 128; }
    bool is_link_local() const;
    bool is_loopback() const;
    // Not unspecified, loopback or multicast.
    bool is_unicast() const;

    // With all but the first `length` bits cleared.
    Address masked(unsigned length) const;
    // With the low `count` bits of `value` in the bits from `offset` on.
    Address with_bits(unsigned offset, unsigned count, uint32_t value) const;
    // The `count` bits from `offset` on. Bit 0 is the highest of the first byte.
    uint32_t bits(unsigned offset, unsigned count) const;

    auto operator<=>(const Address&) const = default;
};

struct Prefix {
    Address address;
    unsigned length = 0;

    // An address with no "/LENGTH" is a host. Bits beyond the length are kept.
    static std::optional<Prefix> parse(std::string_view text);
    std::string text() const;
    bool contains(const Address& other) const { return other.masked(length) == address; }

    bool is_host() const { return length == address.width(); }
    // The one of this length that follows, unless this is the last.
    std::optional<Prefix> next() const;
    auto operator<=>(const Prefix&) const = default;
};

using Mac = std::array<uint8_t, 6>;
std::optional<Mac> parse_mac(std::string_view text);
std::string mac_text(const Mac& mac);

} // namespace srv6
