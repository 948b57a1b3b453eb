// SPDX-License-Identifier: Apache-2.0
#include "agent/observe/decode.h"

#include <linux/if_ether.h>
#include <netinet/in.h>

#include <fmt/core.h>

#include "agent/net/address.h"
#include "common/text.h"

namespace srv6::observe {
namespace {

// Each method takes the bytes from its header on, and goes on to the next header.
class Decoder {
public:
    std::vector<std::string> words;

    void frame(std::string_view bytes, bool is_carried) {
        if (!has(bytes, ETH_HLEN))
            return;
        const uint16_t first = be16(bytes, 12);
        if (is_carried || (first != ETH_P_IP && first != ETH_P_IPV6 && first != ETH_P_MPLS_UC))
            words.push_back(fmt::format("{} > {}", mac_text(from_bytes<Mac>(bytes.substr(6))),
                                        mac_text(from_bytes<Mac>(bytes))));
        ethertype(first, bytes.substr(ETH_HLEN));
    }

private:
    static uint8_t byte(std::string_view bytes, size_t at) { return bytes[at]; }
    static uint16_t be16(std::string_view bytes, size_t at) {
        return byte(bytes, at) << 8 | byte(bytes, at + 1);
    }
    static std::string address(int family, std::string_view bytes, size_t at) {
        return Address::from_bytes(family, &bytes[at]).text();
    }

    bool has(std::string_view bytes, size_t size) {
        constexpr size_t most_words = 24;
        const bool fits = bytes.size() >= size && words.size() < most_words;
        if (!fits)
            words.emplace_back("...");
        return fits;
    }

    void ethertype(uint16_t type, std::string_view bytes) {
        if (type == ETH_P_IP) {
            ipv4(bytes);
        } else if (type == ETH_P_IPV6) {
            ipv6(bytes);
        } else if (type == ETH_P_MPLS_UC) {
            labels(bytes);
        } else if (type != ETH_P_8021Q && type != ETH_P_8021AD) {
            words.push_back(type == ETH_P_ARP ? "ARP" : fmt::format("ethertype {:#06x}", type));
        } else if (has(bytes, 4)) {
            words.push_back(fmt::format("VLAN {}", be16(bytes, 0) & 0xfff));
            ethertype(be16(bytes, 2), bytes.substr(4));
        }
    }

    void labels(std::string_view bytes) {
        if (!has(bytes, 4))
            return;
        const uint8_t ttl = byte(bytes, 3);
        std::vector<std::string> stack;
        bool is_bottom = false;
        for (; !is_bottom && bytes.size() >= 4; bytes.remove_prefix(4)) {
            stack.push_back(std::to_string(be16(bytes, 0) << 4 | byte(bytes, 2) >> 4));
            is_bottom = byte(bytes, 2) & 1;
        }
        words.push_back(fmt::format("MPLS [{}] ttl {}", join(stack, " "), ttl));
        if (has(bytes, 4))
            payload(byte(bytes, 0) >> 4 == 4   ? IPPROTO_IPIP
                    : byte(bytes, 0) >> 4 == 6 ? IPPROTO_IPV6
                                               : IPPROTO_ETHERNET,
                    bytes);
    }

    void ipv4(std::string_view bytes) {
        if (!has(bytes, 20))
            return;
        words.push_back(fmt::format("{} > {} ttl {}", address(AF_INET, bytes, 12),
                                    address(AF_INET, bytes, 16), byte(bytes, 8)));
        const size_t size = std::max(byte(bytes, 0) & 0xf, 5) * size_t{4};
        if (be16(bytes, 6) & 0x1fff)
            words.emplace_back("fragment");
        else if (has(bytes, size))
            payload(byte(bytes, 9), bytes.substr(size));
    }

    void ipv6(std::string_view bytes) {
        if (!has(bytes, 40))
            return;
        words.push_back(fmt::format("{} > {} hlim {}", address(AF_INET6, bytes, 8),
                                    address(AF_INET6, bytes, 24), byte(bytes, 7)));
        payload(byte(bytes, 6), bytes.substr(40));
    }

    void srh(std::string_view header) {
        std::vector<std::string> segments;
        for (size_t i = std::min<size_t>(byte(header, 4) + 1, byte(header, 1) / 2); i > 0; i--)
            segments.push_back(address(AF_INET6, header, 8 + (i - 1) * 16));
        words.push_back(fmt::format("SRH [{}] left {}", join(segments, " "), byte(header, 3)));
    }

    void extension(uint8_t type, std::string_view bytes) {
        if (!has(bytes, 8))
            return;
        const size_t size = type == IPPROTO_FRAGMENT ? 8 : 8 + byte(bytes, 1) * 8;
        if (!has(bytes, size))
            return;
        if (type == IPPROTO_ROUTING && byte(bytes, 2) == 4)
            srh(bytes);
        else
            words.emplace_back(type == IPPROTO_ROUTING    ? "routing-header"
                               : type == IPPROTO_FRAGMENT ? "fragment"
                                                          : "options");
        if (type != IPPROTO_FRAGMENT || be16(bytes, 2) < 8)
            payload(byte(bytes, 0), bytes.substr(size));
    }

    void payload(uint8_t protocol, std::string_view bytes) {
        if (protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6 || protocol == IPPROTO_ETHERNET)
            words.emplace_back("|");
        switch (protocol) {
        case IPPROTO_IPIP:
            return ipv4(bytes);
        case IPPROTO_IPV6:
            return ipv6(bytes);
        case IPPROTO_ETHERNET:
            return frame(bytes, true);
        case IPPROTO_HOPOPTS:
        case IPPROTO_ROUTING:
        case IPPROTO_FRAGMENT:
        case IPPROTO_DSTOPTS:
            return extension(protocol, bytes);
        case IPPROTO_TCP:
        case IPPROTO_UDP:
        case IPPROTO_SCTP:
            if (has(bytes, 4))
                words.push_back(fmt::format("{} {} > {}",
                                            protocol == IPPROTO_TCP   ? "TCP"
                                            : protocol == IPPROTO_UDP ? "UDP"
                                                                      : "SCTP",
                                            be16(bytes, 0), be16(bytes, 2)));
            if (protocol == IPPROTO_UDP && bytes.size() >= 16 && be16(bytes, 2) == 2152)
                words.push_back(fmt::format("GTP-U type {} TEID {:#x}", byte(bytes, 9),
                                            unsigned{be16(bytes, 12)} << 16 | be16(bytes, 14)));
            return;
        case IPPROTO_ICMP:
        case IPPROTO_ICMPV6:
            if (has(bytes, 2))
                words.push_back(fmt::format("ICMP type {} code {}", byte(bytes, 0), byte(bytes, 1)));
            return;
        default:
            words.push_back(fmt::format("protocol {}", protocol));
        }
    }
};

} // namespace

std::string summarize_frame(std::string_view frame) {
    Decoder decoder;
    decoder.frame(frame, false);
    return join(decoder.words, " ");
}

} // namespace srv6::observe
