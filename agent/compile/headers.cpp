// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/headers.h"

#include <algorithm>
#include <cstring>
#include <netinet/in.h>
#include <vector>

namespace srv6::compile {

abi::encap build_encap(const intent::Encapsulation& settings, std::span<const Address> segments,
                       bool reduced) {
    constexpr uint8_t routing_type_srh = 4;
    constexpr uint8_t version_6 = 0x60;
    constexpr uint32_t ipv6_next_header_at = 6;
    constexpr uint32_t srh_next_header_at = 40;
    const auto listed = segments.subspan(reduced ? 1 : 0);
    std::vector<uint8_t> bytes{static_cast<uint8_t>(version_6 | (settings.traffic_class >> 4)),
                               static_cast<uint8_t>(settings.traffic_class << 4),
                               0, // the flow label, which the programs fill in
                               0,
                               0, // the payload length, likewise
                               0,
                               IPPROTO_ROUTING,
                               settings.hop_limit};
    const auto append = [&](const auto& more) { std::ranges::copy(more, std::back_inserter(bytes)); };
    append(settings.source.bytes);
    append(segments.front().bytes);

    abi::encap encap{.next_header_at = listed.empty() ? ipv6_next_header_at : srh_next_header_at};
    if (!listed.empty()) {
        const auto length = static_cast<uint8_t>(listed.size() * 2); // in units of 8 bytes
        const auto segments_left = static_cast<uint8_t>(segments.size() - 1);
        const auto last_entry = static_cast<uint8_t>(listed.size() - 1);
        append(std::array<uint8_t, 8>{0, length, routing_type_srh, segments_left, last_entry});
        for (auto segment = listed.rbegin(); segment != listed.rend(); ++segment)
            append(segment->bytes);
    }
    encap.len = bytes.size();
    std::memcpy(encap.words, bytes.data(), bytes.size());
    return encap;
}

abi::encap build_stack(std::span<const Label> labels) {
    constexpr unsigned label_shift = 12; // past the traffic class, bottom bit and TTL
    std::array<uint32_t, MAX_LABELS> entries{};
    for (size_t i = 0; i < labels.size(); i++)
        entries.at(i) = htonl(labels[i] << label_shift);
    abi::encap stack{.len = static_cast<__u32>(labels.size_bytes()), .next_header_at = LABEL_STACK};
    std::memcpy(stack.words, entries.data(), sizeof entries);
    return stack;
}

} // namespace srv6::compile
