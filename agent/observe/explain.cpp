// SPDX-License-Identifier: Apache-2.0
// Builds the frame that a user describes, and has the programs run it.
#include <algorithm>
#include <cstddef>
#include <linux/if_ether.h>
#include <netinet/in.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/compile/compile.h"
#include "agent/compile/headers.h"
#include "agent/intent/fields.h"
#include "agent/net/packet.h"
#include "agent/observe/observe.h"
#include "common/text.h"

namespace srv6::observe {
namespace {

using yang::Node;

constexpr size_t longest_frame = 9700;
constexpr size_t frame_type_at = offsetof(ethhdr, h_proto);
constexpr size_t ipv6_fixed_size = 40;

// For what the user does not describe.
constexpr uint8_t assumed_hop_limit = 64;
constexpr Mac assumed_sender{2, 0, 0, 0, 0, 0xfe};
constexpr Mac assumed_far_host{2, 0, 0, 0, 0, 0xfd}; // whom a bridged frame is for

void put16(std::string& bytes, size_t at, size_t value) {
    bytes[at] = static_cast<char>(value >> 8);
    bytes[at + 1] = static_cast<char>(value);
}

Address address_or(Node leaf, const char* fallback) {
    return *Address::parse(leaf ? leaf.text() : fallback);
}

bool is_ipv4_packet(const std::string& packet) {
    return packet[0] >> 4 == 4;
}

// It has no checksum, since the programs never check that.
std::string transport_header(Node input, uint8_t protocol, size_t size) {
    constexpr uint8_t echo_request4 = 8;
    constexpr uint8_t echo_request6 = 128;
    constexpr uint16_t first_dynamic_port = 49152;
    constexpr uint16_t discard_port = 9;
    constexpr size_t udp_length_at = 4;
    constexpr size_t tcp_flags_at = 12;
    std::string bytes(size, 0);
    if (protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6) {
        bytes[0] = static_cast<char>(protocol == IPPROTO_ICMP ? echo_request4 : echo_request6);
        return bytes;
    }
    put16(bytes, 0, input["source-port"].number(first_dynamic_port));
    put16(bytes, 2, input["destination-port"].number(discard_port));
    if (protocol == IPPROTO_UDP)
        put16(bytes, udp_length_at, size);
    if (protocol == IPPROTO_TCP)
        put16(bytes, tcp_flags_at, 0x5002); // a header of five words, and SYN
    return bytes;
}

std::string described_packet(Node input, uint8_t hop_limit) {
    const auto destination = address_or(input["destination"], "2001:db8::1");
    const bool is_ipv4 = destination.family == AF_INET;
    const auto source = address_or(input["source"], is_ipv4 ? "192.0.2.254" : "2001:db8::fe");
    if (source.family != destination.family)
        throw Error(Error::Kind::usage, "the source and the destination must be of one address family");
    const uint8_t protocol = intent::read_protocol(input["protocol"]).value_or(IPPROTO_UDP);
    const size_t header_size = is_ipv4 ? 20 : ipv6_fixed_size;
    const size_t transport_size = protocol == IPPROTO_TCP ? 20 : 8;
    const size_t size = std::max<size_t>(input["size"].number(100), header_size + transport_size);
    const IpHeader header{.source = source,
                          .destination = destination,
                          .protocol = protocol,
                          .hop_limit = hop_limit,
                          .dscp = static_cast<uint8_t>(input["dscp"].number())};
    return header.before(transport_header(input, protocol, size - header_size));
}

std::string with_segments(Node input, const std::vector<Address>& segments, const std::string& inner) {
    const size_t left = input["segments-left"].number(segments.size() - 1);
    if (left >= segments.size())
        throw Error(Error::Kind::usage, "segments-left must be less than the number of segments");
    const auto source = address_or(input["outer-source"], "2001:db8::fd");
    const auto hop_limit = static_cast<uint8_t>(input["hop-limit"].number(assumed_hop_limit));
    const auto encap = compile::build_encap({source, hop_limit}, segments, /*reduced=*/false);

    constexpr size_t payload_length_at = 4;
    constexpr size_t destination_at = 24;
    constexpr size_t srh_next_header_at = ipv6_fixed_size;
    constexpr size_t segments_left_at = ipv6_fixed_size + 3;
    const auto& active = segments[segments.size() - 1 - left];
    std::string outer(bytes_of(encap.words).substr(0, encap.len));
    put16(outer, payload_length_at, outer.size() - ipv6_fixed_size + inner.size());
    outer.replace(destination_at, active.bytes.size(), bytes_of(active.bytes));
    outer[srh_next_header_at] = is_ipv4_packet(inner) ? IPPROTO_IPIP : IPPROTO_IPV6;
    outer[segments_left_at] = static_cast<char>(left);
    return outer + inner;
}

std::string described_frame(Node input, const Mac& to) {
    std::vector<Address> segments;
    for (const Node entry : intent::entries_by(input, "segments", "index"))
        segments.push_back(*Address::parse(entry["sid"].text()));
    if (segments.empty() && !input["destination"] && !input["labels"])
        throw Error(Error::Kind::usage, "describe the packet with a destination, segments, or a whole frame");
    const uint32_t hop_limit = input["hop-limit"].number(assumed_hop_limit);
    const auto packet = segments.empty()
                            ? described_packet(input, hop_limit)
                            : with_segments(input, segments, described_packet(input, assumed_hop_limit));
    const auto labels = intent::entries_by(input, "labels", "index");
    auto header = std::string(bytes_of(to)).append(bytes_of(assumed_sender));
    header.resize(ETH_HLEN);
    if (labels.empty())
        put16(header, frame_type_at, is_ipv4_packet(packet) ? ETH_P_IP : ETH_P_IPV6);
    else
        put16(header, frame_type_at, ETH_P_MPLS_UC);
    for (const Node& entry : labels) { // RFC 3032 2.1
        const uint32_t bottom_of_stack = &entry == &labels.back() ? 1 << 8 : 0;
        header += bytes_of(htonl(entry["label"].number() << 12 | bottom_of_stack | hop_limit));
    }
    return header + packet;
}

// The kernel takes a frame's outer tag off before tc sees it.
loader::TestFrame given_frame(Node leaf) {
    constexpr size_t tag_size = 4;
    constexpr size_t shortest = ETH_HLEN + tag_size;
    loader::TestFrame frame{.bytes = from_hex(leaf.text()).value_or("")};
    if (frame.bytes.size() < shortest || frame.bytes.size() > longest_frame)
        throw Error(Error::Kind::usage,
                    fmt::format("the frame must be {} to {} bytes in hex", shortest, longest_frame));
    if (ntohs(from_bytes<uint16_t>(frame.bytes.substr(frame_type_at))) == ETH_P_8021Q) {
        frame.vlan = ntohs(from_bytes<uint16_t>(frame.bytes.substr(ETH_HLEN)));
        frame.bytes.erase(frame_type_at, tag_size);
    }
    return frame;
}

// The services that are sent to on this link, or return on it.
std::vector<const intent::Service*> services_on(const host::Link* link, const state::Sources& sources) {
    std::vector<const intent::Service*> found;
    for (const auto& service : sources.intent.services)
        for (const auto& instance : service.instances)
            if (sources.host.find(instance.in_interface) == link ||
                sources.host.find(instance.out_interface) == link)
                found.push_back(&service);
    return found;
}

} // namespace

const host::Link& ingress_link(const state::Sources& sources, Node name) {
    std::vector<std::string> names;
    for (const auto& interface : sources.plan.interfaces) {
        if (!interface.attach)
            continue;
        const bool is_wanted = name ? interface.link == sources.host.find(std::string(name.text()))
                                    : services_on(interface.link, sources).empty();
        if (is_wanted)
            return *interface.link;
        names.push_back(printable(interface.name));
    }
    if (names.empty())
        throw Error(Error::Kind::usage, "the config takes packets in on no interface");
    throw Error(Error::Kind::usage,
                "name an interface that the config takes packets in on: " + join(names, ", "));
}

Json explain(const state::Sources& sources, Node input) {
    const auto& link = ingress_link(sources, input["interface"]);
    const bool is_bridged = std::ranges::any_of(
        services_on(&link, sources), [](const auto* service) { return service->takes(abi::INNER_ETHERNET); });
    const Mac to = is_bridged ? assumed_far_host : link.mac;
    auto frame =
        input["frame"] ? given_frame(input["frame"]) : loader::TestFrame{.bytes = described_frame(input, to)};
    frame.ifindex = link.ifindex;
    frame.vlan = input["vlan"].number(frame.vlan);
    auto slots = sources.dataplane.slots();
    const auto tables = compile::compile(sources.intent, sources.plan, sources.host, slots);
    return Narrator(sources).tell(sources.dataplane.explain(tables, slots, frame));
}

} // namespace srv6::observe
