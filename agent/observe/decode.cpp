// SPDX-License-Identifier: Apache-2.0
#include "agent/observe/decode.h"

#include <cstddef>
#include <linux/if_ether.h>
#include <netinet/in.h>

#include <fmt/core.h>

#include "agent/net/address.h"
#include "common/text.h"

namespace srv6::observe {
namespace {

const char* transport_name(uint8_t protocol) {
    if (protocol == IPPROTO_TCP)
        return "TCP";
    return protocol == IPPROTO_UDP ? "UDP" : "SCTP";
}

// Each method takes the bytes from its header on, and goes on to the next header.
class Decoder {
public:
    enum class Position { outermost, carried };

    std::vector<std::string> words;

    void frame(std::string_view bytes, Position position) {
        if (!has(bytes, ETH_HLEN))
            return;
        const uint16_t type = be16(bytes, offsetof(ethhdr, h_proto));
        const bool is_routed = type == ETH_P_IP || type == ETH_P_IPV6 || type == ETH_P_MPLS_UC;
        if (position == Position::carried || !is_routed)
            words.push_back(fmt::format("{} > {}", mac_text(from_bytes<Mac>(bytes.substr(ETH_ALEN))),
                                        mac_text(from_bytes<Mac>(bytes))));
        ethertype(type, bytes.substr(ETH_HLEN));
    }

private:
    static uint8_t byte(std::string_view bytes, size_t at) { return bytes[at]; }
    static uint16_t be16(std::string_view bytes, size_t at) {
        return byte(bytes, at) << 8 | byte(bytes, at + 1);
    }
    static std::string address(int family, std::string_view bytes, size_t at) {
        return Address::from_bytes(family, &bytes[at]).text();
    }

    // Whether to go on with a header of this size. If not, it marks the summary as cut short.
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
        } else if (type == ETH_P_8021Q || type == ETH_P_8021AD) {
            vlan_tag(bytes);
        } else if (type == ETH_P_ARP) {
            words.emplace_back("ARP");
        } else {
            words.push_back(fmt::format("ethertype {:#06x}", type));
        }
    }

    void vlan_tag(std::string_view bytes) {
        constexpr size_t tag_size = 4;
        if (!has(bytes, tag_size))
            return;
        const int id = be16(bytes, 0) & 0xfff;
        const uint16_t inner_type = be16(bytes, 2);
        words.push_back(fmt::format("VLAN {}", id));
        ethertype(inner_type, bytes.substr(tag_size));
    }

    // RFC 3032 2.1
    void labels(std::string_view bytes) {
        constexpr size_t entry_size = 4;
        if (!has(bytes, entry_size))
            return;
        const uint8_t ttl = byte(bytes, 3);
        std::vector<std::string> stack;
        bool is_bottom = false;
        while (!is_bottom && bytes.size() >= entry_size) {
            const int label = be16(bytes, 0) << 4 | byte(bytes, 2) >> 4;
            stack.push_back(std::to_string(label));
            is_bottom = byte(bytes, 2) & 1;
            bytes.remove_prefix(entry_size);
        }
        words.push_back(fmt::format("MPLS [{}] ttl {}", join(stack, " "), ttl));
        if (!has(bytes, entry_size))
            return;
        // A stack does not say what it carries, so that is guessed from where IP has its version.
        const int version = byte(bytes, 0) >> 4;
        if (version == 4)
            payload(IPPROTO_IPIP, bytes);
        else if (version == 6)
            payload(IPPROTO_IPV6, bytes);
        else
            payload(IPPROTO_ETHERNET, bytes);
    }

    // RFC 791 3.1
    void ipv4(std::string_view bytes) {
        constexpr size_t least_size = 20;
        if (!has(bytes, least_size))
            return;
        const size_t size = std::max(least_size, (byte(bytes, 0) & 0xf) * size_t{4});
        const int fragment_offset = be16(bytes, 6) & 0x1fff;
        const uint8_t ttl = byte(bytes, 8);
        const uint8_t protocol = byte(bytes, 9);
        const auto source = address(AF_INET, bytes, 12);
        const auto destination = address(AF_INET, bytes, 16);
        words.push_back(fmt::format("{} > {} ttl {}", source, destination, ttl));
        if (fragment_offset != 0)
            words.emplace_back("fragment");
        else if (has(bytes, size))
            payload(protocol, bytes.substr(size));
    }

    // RFC 8200 3
    void ipv6(std::string_view bytes) {
        constexpr size_t size = 40;
        if (!has(bytes, size))
            return;
        const uint8_t next_header = byte(bytes, 6);
        const uint8_t hop_limit = byte(bytes, 7);
        const auto source = address(AF_INET6, bytes, 8);
        const auto destination = address(AF_INET6, bytes, 24);
        words.push_back(fmt::format("{} > {} hlim {}", source, destination, hop_limit));
        payload(next_header, bytes.substr(size));
    }

    // RFC 8754 2. The header lists the segments last to first, and they are shown in the order of travel.
    void srh(std::string_view header) {
        constexpr size_t list_at = 8;
        const size_t most_that_fit = byte(header, 1) / 2;
        const uint8_t segments_left = byte(header, 3);
        const size_t last_entry = byte(header, 4);
        std::vector<std::string> segments;
        for (size_t i = std::min(last_entry + 1, most_that_fit); i > 0; i--)
            segments.push_back(address(AF_INET6, header, list_at + (i - 1) * sizeof(in6_addr)));
        words.push_back(fmt::format("SRH [{}] left {}", join(segments, " "), segments_left));
    }

    // RFC 8200 4
    void extension(uint8_t type, std::string_view bytes) {
        constexpr size_t unit = 8;
        constexpr uint8_t srh_routing_type = 4;
        if (!has(bytes, unit))
            return;
        const uint8_t next_header = byte(bytes, 0);
        const size_t size = type == IPPROTO_FRAGMENT ? unit : unit + byte(bytes, 1) * unit;
        if (!has(bytes, size))
            return;
        if (type == IPPROTO_ROUTING && byte(bytes, 2) == srh_routing_type)
            srh(bytes);
        else if (type == IPPROTO_ROUTING)
            words.emplace_back("routing-header");
        else if (type == IPPROTO_FRAGMENT)
            words.emplace_back("fragment");
        else
            words.emplace_back("options");
        const bool is_later_fragment = type == IPPROTO_FRAGMENT && be16(bytes, 2) >> 3 != 0;
        if (!is_later_fragment)
            payload(next_header, bytes.substr(size));
    }

    void transport(uint8_t protocol, std::string_view bytes) {
        constexpr size_t ports_size = 4;
        constexpr size_t udp_size = 8;
        constexpr size_t gtp_size = 8;
        constexpr uint16_t gtp_port = 2152;
        if (has(bytes, ports_size))
            words.push_back(
                fmt::format("{} {} > {}", transport_name(protocol), be16(bytes, 0), be16(bytes, 2)));
        if (protocol == IPPROTO_UDP && bytes.size() >= udp_size + gtp_size && be16(bytes, 2) == gtp_port)
            gtp(bytes.substr(udp_size));
    }

    void gtp(std::string_view header) {
        const uint8_t type = byte(header, 1);
        const unsigned teid = unsigned{be16(header, 4)} << 16 | be16(header, 6);
        words.push_back(fmt::format("GTP-U type {} TEID {:#x}", type, teid));
    }

    void payload(uint8_t protocol, std::string_view bytes) {
        if (protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6 || protocol == IPPROTO_ETHERNET)
            words.emplace_back("|");
        switch (protocol) {
        case IPPROTO_IPIP:
            ipv4(bytes);
            break;
        case IPPROTO_IPV6:
            ipv6(bytes);
            break;
        case IPPROTO_ETHERNET:
            frame(bytes, Position::carried);
            break;
        case IPPROTO_HOPOPTS:
        case IPPROTO_ROUTING:
        case IPPROTO_FRAGMENT:
        case IPPROTO_DSTOPTS:
            extension(protocol, bytes);
            break;
        case IPPROTO_TCP:
        case IPPROTO_UDP:
        case IPPROTO_SCTP:
            transport(protocol, bytes);
            break;
        case IPPROTO_ICMP:
        case IPPROTO_ICMPV6:
            if (has(bytes, 2))
                words.push_back(fmt::format("ICMP type {} code {}", byte(bytes, 0), byte(bytes, 1)));
            break;
        default:
            words.push_back(fmt::format("protocol {}", protocol));
        }
    }
};

} // namespace

std::string summarize_frame(std::string_view frame) {
    Decoder decoder;
    decoder.frame(frame, Decoder::Position::outermost);
    return join(decoder.words, " ");
}

} // namespace srv6::observe
