// SPDX-License-Identifier: Apache-2.0
#include "agent/host/segment_prober.h"

#include <array>
#include <random>

#include <fmt/core.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

#include "agent/net/packet.h"
#include "common/error.h"
#include "common/text.h"

namespace srv6::host {
namespace {

constexpr uint8_t o_flag = 0x20;
constexpr uint8_t srh_routing_type = 4;

struct IcmpTypes {
    uint8_t request;
    uint8_t reply;
    uint8_t time_exceeded;
};

constexpr IcmpTypes icmpv4_types{.request = 8, .reply = 0, .time_exceeded = 11};
constexpr IcmpTypes icmpv6_types{.request = 128, .reply = 129, .time_exceeded = 3};

constexpr size_t icmp_header_size = 8;
// Where an ICMPv6 error has the destination of the packet that it quotes.
constexpr size_t quoted_destination_at = icmp_header_size + 24;
constexpr size_t quoted_destination_end = quoted_destination_at + sizeof(in6_addr);

std::string echo_request(const Address& source, const Address& destination, const std::string& token) {
    constexpr size_t checksum_at = 2;
    if (source.family == AF_INET)
        return with_checksum(octets({icmpv4_types.request, 0, 0, 0}) + token, checksum_at);
    const auto message = octets({icmpv6_types.request, 0, 0, 0}) + token;
    // Without the leading zeros of its length and next header, which add nothing to the sum.
    const auto pseudo_header = std::string(source.octets()).append(destination.octets()) +
                               octets({0, message.size(), 0, IPPROTO_ICMPV6});
    return with_checksum(message, checksum_at, pseudo_header);
}

// What is left of a container of 16-bit CSIDs at its last node, which the checksum covers: RFC 9800 6.5.
Address final_destination(const Address& last_segment, const std::optional<Prefix>& block) {
    constexpr unsigned csid_length = 16;
    constexpr uint32_t first_local = 0xe000;
    if (!block || !block->contains(last_segment))
        return last_segment;
    std::vector<uint32_t> csids;
    for (unsigned at = block->length; at + csid_length <= 128 && last_segment.bits(at, csid_length) != 0;
         at += csid_length)
        csids.push_back(last_segment.bits(at, csid_length));
    if (csids.size() < 2)
        return last_segment;
    // A node matches its own CSID and a local one together.
    const uint32_t previous = csids[csids.size() - 2];
    if (csids.back() >= first_local && previous < first_local)
        return block->address.with_bits(block->length, 2 * csid_length,
                                        previous << csid_length | csids.back());
    return block->address.with_bits(block->length, csid_length, csids.back());
}

sockaddr_storage socket_address(const Address& address) {
    if (address.family == AF_INET) {
        const sockaddr_in name{.sin_family = AF_INET, .sin_addr = from_bytes<in_addr>(address.octets())};
        return from_bytes<sockaddr_storage>(bytes_of(name));
    }
    const sockaddr_in6 name{.sin6_family = AF_INET6, .sin6_addr = from_bytes<in6_addr>(address.octets())};
    return from_bytes<sockaddr_storage>(bytes_of(name));
}

Address address_of(const sockaddr_storage& name) {
    const size_t at =
        name.ss_family == AF_INET ? offsetof(sockaddr_in, sin_addr) : offsetof(sockaddr_in6, sin6_addr);
    return Address::from_bytes(name.ss_family, &bytes_of(name)[at]);
}

Address source_toward(const Address& destination, const char* option) {
    const Fd probe(checked(socket(destination.family, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open", "a socket"));
    auto name = socket_address(destination);
    socklen_t size = sizeof name;
    if (connect(probe.get(), reinterpret_cast<sockaddr*>(&name), size) < 0 ||
        getsockname(probe.get(), reinterpret_cast<sockaddr*>(&name), &size) < 0 ||
        !address_of(name).is_unicast() || address_of(name).is_link_local())
        throw Error(Error::Kind::failed,
                    fmt::format("this node has no route to {}, or no address to send from; {} gives one",
                                destination.text(), option));
    return address_of(name);
}

Fd raw_socket(int family, int protocol) {
    return Fd(
        checked(socket(family, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, protocol), "open", "a raw socket"));
}

} // namespace

SegmentProber::SegmentProber(std::optional<Address> outer_source, std::optional<Address> inner_source)
    : outer_source_(outer_source), inner_source_(inner_source), sender_(raw_socket(AF_INET6, IPPROTO_RAW)),
      icmp_(raw_socket(AF_INET, IPPROTO_ICMP)), icmpv6_(raw_socket(AF_INET6, IPPROTO_ICMPV6)) {}

std::string SegmentProber::packet_for(const Echo& echo) const {
    const auto& segments = echo.segments;
    const auto source = outer_source_ ? *outer_source_ : source_toward(segments.front(), "--outer-source");
    auto payload = echo_request(source, final_destination(segments.back(), echo.csid_block), token_);
    uint8_t protocol = IPPROTO_ICMPV6;
    if (const auto& destination = echo.destination) {
        const auto from = inner_source_ ? *inner_source_ : source_toward(*destination, "--source");
        const auto request = echo_request(from, *destination, token_);
        protocol = destination->family == AF_INET ? IPPROTO_IPIP : IPPROTO_IPV6;
        const uint8_t inner_protocol =
            destination->family == AF_INET ? uint8_t{IPPROTO_ICMP} : uint8_t{IPPROTO_ICMPV6};
        payload =
            IpHeader{.source = from, .destination = *destination, .protocol = inner_protocol}.before(request);
    }
    // RFC 8754 2. The length counts units of 8 bytes, and the tag is 0.
    const size_t length = segments.size() * 2;
    const size_t last_entry = segments.size() - 1;
    const size_t segments_left = last_entry;
    const size_t flags = echo.has_o_flag ? o_flag : 0U;
    auto srh = octets({protocol, length, srh_routing_type, segments_left, last_entry, flags, 0, 0});
    for (auto segment = segments.rbegin(); segment != segments.rend(); ++segment)
        srh += segment->octets();
    const IpHeader outer{.source = source,
                         .destination = segments.front(),
                         .protocol = IPPROTO_ROUTING,
                         .hop_limit = echo.hop_limit};
    return outer.before(srh + payload);
}

// A reply repeats the token, and an error quotes it.
std::optional<SegmentProber::Answer> SegmentProber::receive(int family) {
    std::array<char, 2048> buffer{};
    sockaddr_storage name{};
    socklen_t name_size = sizeof name;
    const auto size = recvfrom((family == AF_INET ? icmp_ : icmpv6_).get(), buffer.data(), buffer.size(), 0,
                               reinterpret_cast<sockaddr*>(&name), &name_size);
    std::string_view message(buffer.data(), std::max<ssize_t>(size, 0));
    // A raw IPv4 socket gives the IP header too, whose first byte has its length in words.
    if (family == AF_INET)
        message.remove_prefix(std::min(message.size(), (buffer[0] & 0xf) * size_t{4}));
    if (message.size() < icmp_header_size || message.find(token_) == std::string_view::npos)
        return std::nullopt;
    Answer answer{.from = address_of(name),
                  .type = static_cast<uint8_t>(message[0]),
                  .code = static_cast<uint8_t>(message[1])};
    const auto& types = family == AF_INET ? icmpv4_types : icmpv6_types;
    if (answer.type == types.request)
        return std::nullopt;
    if (answer.type == types.reply)
        return answer;
    answer.kind = answer.type == types.time_exceeded ? Answer::Kind::time_exceeded : Answer::Kind::error;
    if (family == AF_INET6 && message.size() >= quoted_destination_end)
        answer.active_segment = Address::from_bytes(AF_INET6, &message[quoted_destination_at]);
    return answer;
}

std::optional<SegmentProber::Answer> SegmentProber::send(const Echo& echo,
                                                         std::chrono::milliseconds patience) {
    using Clock = std::chrono::steady_clock;
    std::random_device random;
    sequence_++;
    token_ = octets({'S', 'R', static_cast<size_t>(sequence_ >> 8), sequence_})
                 .append(bytes_of(std::array{random(), random()}));
    const auto packet = packet_for(echo);
    const auto first = socket_address(echo.segments.front());
    const auto start = Clock::now();
    checked(sendto(sender_.get(), packet.data(), packet.size(), 0, reinterpret_cast<const sockaddr*>(&first),
                   sizeof(sockaddr_in6)),
            "send to", echo.segments.front().text());
    for (auto now = start; now < start + patience; now = Clock::now()) {
        std::array<pollfd, 2> waits{{{icmp_.get(), POLLIN}, {icmpv6_.get(), POLLIN}}};
        poll(waits.data(), waits.size(),
             static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(start + patience - now).count()));
        for (const int family : {AF_INET, AF_INET6}) {
            if (auto answer = receive(family)) {
                answer->time = Clock::now() - start;
                return answer;
            }
        }
    }
    return std::nullopt;
}

} // namespace srv6::host
