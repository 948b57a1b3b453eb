// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/frames.h"

#include <netinet/in.h>

#include "agent/net/address.h"

namespace srv6::bench {
namespace {

constexpr size_t payload_size = 100;

std::string bytes(std::initializer_list<size_t> values) {
    std::string out;
    for (const size_t value : values)
        out += static_cast<char>(value);
    return out;
}

std::string be16(size_t value) {
    return bytes({value >> 8, value});
}

std::string address(const std::string& text) {
    const auto parsed = Address::parse(text).value_or(Address{});
    return std::string(parsed.octets());
}

bool is_ipv4(const std::string& packet) {
    return !packet.empty() && packet[0] >> 4 == 4;
}

std::string ipv6_header(const std::string& source, const std::string& destination, size_t protocol,
                        size_t payload) {
    return bytes({0x60, 0, 0, 0}) + be16(payload) + bytes({protocol, 64}) + address(source) +
           address(destination);
}

bool is_ipv6_address(const std::string& text) {
    return text.find(':') != std::string::npos;
}

std::string source_toward(const std::string& destination) {
    return is_ipv6_address(destination) ? "2001:db8:cc::9" : "198.18.0.9";
}

std::string udp_packet(const std::string& source, size_t source_port, const std::string& destination,
                       size_t port, const std::string& payload) {
    const auto udp = be16(source_port) + be16(port) + be16(8 + payload.size()) + be16(0) + payload;
    if (is_ipv6_address(destination))
        return ipv6_header(source, destination, IPPROTO_UDP, udp.size()) + udp;
    auto header = bytes({0x45, 0}) + be16(20 + udp.size()) + bytes({0, 0, 0, 0, 64, IPPROTO_UDP, 0, 0}) +
                  address(source) + address(destination);
    size_t sum = 0;
    for (size_t i = 0; i < header.size(); i += 2)
        sum += static_cast<uint8_t>(header[i]) << 8 | static_cast<uint8_t>(header[i + 1]);
    return header.replace(10, 2, be16(0xffff - sum % 0xffff)) + udp;
}

} // namespace

std::string udp_to(const std::string& destination) {
    return udp_between(source_toward(destination), 4000, destination);
}

std::string udp_between(const std::string& source, size_t source_port, const std::string& destination) {
    return udp_packet(source, source_port, destination, 4001, std::string(payload_size, 'x'));
}

std::string gtp_to(const std::string& destination, const std::string& inner) {
    return udp_packet(source_toward(destination), 4000, destination, 2152,
                      bytes({0x34, 255}) + be16(8 + inner.size()) +
                          bytes({0, 0, 0, 7, 0, 0, 0, 0x85, 1, 0x10, 9, 0}) + inner);
}

std::string outer_headers(const Segments& segments, size_t active, const std::string& inner, bool reduced) {
    const size_t listed = segments.size() - reduced;
    const size_t protocol = is_ipv4(inner)       ? IPPROTO_IPIP
                            : inner[0] >> 4 == 6 ? IPPROTO_IPV6
                                                 : IPPROTO_ETHERNET;
    auto srh = bytes({protocol, listed * 2, 4, segments.size() - 1 - active, listed - 1, 0, 0, 0});
    for (size_t i = 0; i < listed; i++)
        srh += address(segments[segments.size() - 1 - i]);
    return ipv6_header("2001:db8:ff::1", segments[active], IPPROTO_ROUTING, srh.size() + inner.size()) + srh;
}

std::string srv6_packet(const Segments& segments, size_t active, const std::string& inner) {
    return outer_headers(segments, active, inner) + inner;
}

std::string ipv6_packet(const std::string& destination, const std::string& inner) {
    return ipv6_header("2001:db8:ff::1", destination, is_ipv4(inner) ? IPPROTO_IPIP : IPPROTO_IPV6,
                       inner.size()) +
           inner;
}

std::string with_flow_label(std::string packet, uint32_t label) {
    packet.replace(1, 3, bytes({label >> 16 & 0xf}) + be16(label));
    return packet;
}

std::string label_stack(const std::vector<uint32_t>& labels, size_t ttl) {
    std::string stack;
    for (const uint32_t& label : labels)
        stack += be16(label >> 4) + bytes({label << 4 | (&label == &labels.back()), ttl});
    return stack;
}

// The labels here start with a zero nibble.
std::string frame_for(int port, const std::string& packet) {
    const auto number = static_cast<size_t>(port);
    return bytes({2, 0, 0, 0, number, 1, 2, 0, 0, 0, number, 2}) +
           be16(is_ipv4(packet)       ? 0x0800
                : packet[0] >> 4 == 0 ? 0x8847
                                      : 0x86dd) +
           packet;
}

} // namespace srv6::bench
