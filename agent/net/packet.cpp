// SPDX-License-Identifier: Apache-2.0
#include "agent/net/packet.h"

namespace srv6 {

std::string octets(std::initializer_list<size_t> values) {
    std::string bytes;
    for (const size_t value : values)
        bytes += static_cast<char>(value);
    return bytes;
}

std::string with_checksum(std::string bytes, size_t at, const std::string& pseudo_header) {
    const auto summed = pseudo_header + bytes;
    size_t sum = 0;
    for (size_t i = 0; i < summed.size(); i++)
        sum += static_cast<uint8_t>(summed[i]) << (i % 2 == 0 ? 8 : 0);
    // Folds the carries in, which gives 1 to 0xffff, and takes the complement (RFC 1071).
    sum = 0xfffe - (sum - 1) % 0xffff;
    return bytes.replace(at, 2, octets({sum >> 8, sum}));
}

std::string IpHeader::before(const std::string& payload) const {
    const auto addresses = std::string(source.octets()).append(destination.octets());
    const size_t traffic_class = size_t{dscp} << 2;
    if (destination.family == AF_INET6) {
        // RFC 8200 3, with no flow label.
        constexpr size_t version = 0x60;
        const auto fields = octets({version | traffic_class >> 4, traffic_class << 4, 0, 0,
                                    payload.size() >> 8, payload.size(), protocol, hop_limit});
        return fields + addresses + payload;
    }
    // RFC 791 3.1, with no identification and no options.
    constexpr size_t version_and_length = 0x45;
    constexpr size_t dont_fragment = 0x40;
    constexpr size_t header_size = 20;
    constexpr size_t checksum_offset = 10;
    const size_t size = header_size + payload.size();
    const auto fields = octets({version_and_length, traffic_class, size >> 8, size, 0, 0, dont_fragment, 0,
                                hop_limit, protocol, 0, 0});
    return with_checksum(fields + addresses, checksum_offset) + payload;
}

} // namespace srv6
