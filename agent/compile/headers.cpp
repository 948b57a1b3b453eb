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
    const auto listed = segments.subspan(reduced ? 1 : 0);
    std::vector<uint8_t> bytes{static_cast<uint8_t>(0x60 | settings.traffic_class >> 4),
                               static_cast<uint8_t>(settings.traffic_class << 4),
                               0,
                               0,
                               0,
                               0,
                               IPPROTO_ROUTING,
                               settings.hop_limit};
    const auto append = [&](const auto& more) { std::ranges::copy(more, std::back_inserter(bytes)); };
    append(settings.source.bytes);
    append(segments.front().bytes);

    abi::encap encap{.next_header_at = listed.empty() ? 6U : 40U};
    if (!listed.empty()) {
        const auto length = static_cast<uint8_t>(listed.size() * 2);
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
    std::array<uint32_t, MAX_LABELS> entries{};
    for (size_t i = 0; i < labels.size(); i++)
        entries.at(i) = htonl(labels[i] << 12);
    abi::encap stack{static_cast<__u32>(labels.size_bytes()), LABEL_STACK};
    std::memcpy(stack.words, entries.data(), sizeof entries);
    return stack;
}

} // namespace srv6::compile
