// SPDX-License-Identifier: Apache-2.0
#include "agent/net/address.h"

#include <algorithm>
#include <arpa/inet.h>
#include <cstring>
#include <netinet/ether.h>

#include <fmt/format.h>

#include "common/text.h"

namespace srv6 {

std::optional<Address> Address::parse(std::string_view text) {
    Address address{text.find(':') == std::string_view::npos ? AF_INET : AF_INET6};
    if (inet_pton(address.family, std::string(text).c_str(), address.bytes.data()) != 1)
        return std::nullopt;
    return address;
}

Address Address::from_bytes(int family, const void* data) {
    Address address{family};
    std::memcpy(address.bytes.data(), data, address.width() / 8);
    return address;
}

Address Address::mask(unsigned length) {
    Address ones;
    ones.bytes.fill(0xff);
    return ones.masked(length);
}

std::string Address::text() const {
    std::array<char, INET6_ADDRSTRLEN> name{};
    return inet_ntop(family, bytes.data(), name.data(), name.size());
}

abi::address Address::abi() const {
    abi::address address{};
    std::ranges::copy(bytes, address.bytes);
    return address;
}

bool Address::is_link_local() const {
    if (family == AF_INET)
        return bits(0, 16) == 0xa9fe;  // 169.254.0.0/16
    return bits(0, 10) == 0xfe80 >> 6; // fe80::/10
}

bool Address::is_loopback() const {
    if (family == AF_INET)
        return bytes[0] == 127;
    return *this == Address{}.with_bits(/*offset=*/127, /*count=*/1, /*value=*/1); // ::1
}

bool Address::is_unicast() const {
    if (family == AF_INET)
        return bytes[0] != 0 && bytes[0] != 127 && bytes[0] < 224;
    // ff00::/8 is multicast, and ::/127 holds the unspecified address and the loopback.
    return bytes[0] != 0xff && masked(127) != Address{};
}

Address Address::masked(unsigned length) const {
    Address result = *this;
    const unsigned partial_byte = length / 8;
    const uint8_t kept_bits = 0xff00 >> (length % 8);
    for (unsigned i = partial_byte; i < bytes.size(); i++)
        result.bytes[i] &= i == partial_byte ? kept_bits : 0;
    return result;
}

Address Address::with_bits(unsigned offset, unsigned count, uint32_t value) const {
    Address result = *this;
    for (unsigned end = offset + count; end > offset; end--) {
        const unsigned bit = end - 1;
        const uint8_t one = 0x80 >> (bit % 8);
        if (value & 1)
            result.bytes[bit / 8] |= one;
        else
            result.bytes[bit / 8] &= ~one;
        value >>= 1;
    }
    return result;
}

uint32_t Address::bits(unsigned offset, unsigned count) const {
    uint32_t value = 0;
    for (unsigned bit = offset; bit < offset + count; bit++)
        value = value << 1 | (bytes[bit / 8] >> (7 - bit % 8) & 1);
    return value;
}

std::optional<Prefix> Prefix::parse(std::string_view text) {
    const auto slash = std::min(text.find('/'), text.size());
    const auto address = Address::parse(text.substr(0, slash));
    if (!address)
        return std::nullopt;
    const auto length =
        slash < text.size() ? parse_number<unsigned>(text.substr(slash + 1)) : address->width();
    if (!length || *length > address->width())
        return std::nullopt;
    return Prefix{*address, *length};
}

std::string Prefix::text() const {
    return address.text() + "/" + std::to_string(length);
}

std::optional<Prefix> Prefix::next() const {
    // Adds one to the prefix's bits: the last zero becomes a one, and the ones behind it become zeros.
    for (unsigned bit = length; bit-- > 0;)
        if (address.bits(bit, 1) == 0)
            return Prefix{address.masked(bit).with_bits(bit, 1, 1), length};
    return std::nullopt;
}

std::optional<Mac> parse_mac(std::string_view text) {
    ether_addr parsed{};
    if (!ether_aton_r(std::string(text).c_str(), &parsed))
        return std::nullopt;
    return std::to_array(parsed.ether_addr_octet);
}

std::string mac_text(const Mac& mac) {
    return fmt::format("{:02x}", fmt::join(mac, ":"));
}

} // namespace srv6
