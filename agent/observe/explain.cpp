// SPDX-License-Identifier: Apache-2.0
// Builds the frame that a user describes, and has the programs run it.
#include <algorithm>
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

void put16(std::string& bytes, size_t at, size_t value) {
    bytes[at] = static_cast<char>(value >> 8);
    bytes[at + 1] = static_cast<char>(value);
}

Address address_or(Node leaf, const char* fallback) {
    return *Address::parse(leaf ? leaf.text() : fallback);
}

// The programs never check these checksums.
std::string transport_header(Node input, uint8_t protocol, size_t size) {
    std::string bytes(size, 0);
    if (protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6) {
        bytes[0] = static_cast<char>(protocol == IPPROTO_ICMP ? 8 : 128); // echo request
        return bytes;
    }
    put16(bytes, 0, input["source-port"].number(49152));
    put16(bytes, 2, input["destination-port"].number(9));
    if (protocol == IPPROTO_UDP)
        put16(bytes, 4, size);
    if (protocol == IPPROTO_TCP)
        put16(bytes, 12, 0x5002); // five words, SYN
    return bytes;
}

std::string described_packet(Node input, uint8_t hop_limit) {
    const auto destination = address_or(input["destination"], "2001:db8::1");
    const bool is_ipv4 = destination.family == AF_INET;
    const auto source = address_or(input["source"], is_ipv4 ? "192.0.2.254" : "2001:db8::fe");
    if (source.family != destination.family)
        throw Error(Error::Kind::usage, "the source and the destination must be of one address family");
    const uint8_t protocol = intent::read_protocol(input["protocol"]).value_or(IPPROTO_UDP);
    const size_t header_size = is_ipv4 ? 20 : 40;
    const size_t size =
        std::max<size_t>(input["size"].number(100), header_size + (protocol == IPPROTO_TCP ? 20 : 8));
    return IpHeader{source, destination, protocol, hop_limit, static_cast<uint8_t>(input["dscp"].number())}
        .before(transport_header(input, protocol, size - header_size));
}

std::string with_segments(Node input, const std::vector<Address>& segments, const std::string& inner) {
    const size_t left = input["segments-left"].number(segments.size() - 1);
    if (left >= segments.size())
        throw Error(Error::Kind::usage, "segments-left must be less than the number of segments");
    const auto encap = compile::build_encap({address_or(input["outer-source"], "2001:db8::fd"),
                                             static_cast<uint8_t>(input["hop-limit"].number(64))},
                                            segments, false);
    std::string outer(bytes_of(encap.words).substr(0, encap.len));
    put16(outer, 4, outer.size() - 40 + inner.size());
    outer.replace(24, 16, bytes_of(segments[segments.size() - 1 - left].bytes));
    outer[40] = inner[0] >> 4 == 4 ? IPPROTO_IPIP : IPPROTO_IPV6;
    outer[43] = static_cast<char>(left);
    return outer + inner;
}

std::string described_frame(Node input, const Mac& to) {
    std::vector<Address> segments;
    for (const Node entry : intent::entries_by(input, "segments", "index"))
        segments.push_back(*Address::parse(entry["sid"].text()));
    if (segments.empty() && !input["destination"] && !input["labels"])
        throw Error(Error::Kind::usage, "describe the packet with a destination, segments, or a whole frame");
    const auto packet = segments.empty() ? described_packet(input, input["hop-limit"].number(64))
                                         : with_segments(input, segments, described_packet(input, 64));
    auto header = std::string(bytes_of(to)).append(bytes_of(Mac{2, 0, 0, 0, 0, 0xfe})).append(2, 0);
    put16(header, 12, packet[0] >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6);
    const auto labels = intent::entries_by(input, "labels", "index");
    for (const Node& entry : labels) {
        put16(header, 12, ETH_P_MPLS_UC);
        header += bytes_of(htonl(entry["label"].number() << 12 | (&entry == &labels.back()) << 8 |
                                 input["hop-limit"].number(64)));
    }
    return header + packet;
}

// The kernel takes a frame's outer tag off before tc sees it.
loader::TestFrame given_frame(Node leaf) {
    loader::TestFrame frame{.bytes = from_hex(leaf.text()).value_or("")};
    if (frame.bytes.size() < ETH_HLEN + 4 || frame.bytes.size() > longest_frame)
        throw Error(Error::Kind::usage,
                    fmt::format("the frame must be {} to {} bytes in hex", ETH_HLEN + 4, longest_frame));
    if (ntohs(from_bytes<uint16_t>(frame.bytes.substr(12))) == ETH_P_8021Q) {
        frame.vlan = ntohs(from_bytes<uint16_t>(frame.bytes.substr(14)));
        frame.bytes.erase(12, 4);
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
        if (name ? interface.link == sources.host.find(std::string(name.text()))
                 : services_on(interface.link, sources).empty())
            return *interface.link;
        names.push_back(printable(interface.name));
    }
    throw Error(Error::Kind::usage,
                names.empty()
                    ? "the config takes packets in on no interface"
                    : "name an interface that the config takes packets in on: " + join(names, ", "));
}

Json explain(const state::Sources& sources, Node input) {
    const auto& link = ingress_link(sources, input["interface"]);
    const bool is_bridged = std::ranges::any_of(
        services_on(&link, sources), [](const auto* service) { return service->takes(abi::INNER_ETHERNET); });
    auto frame = input["frame"]
                     ? given_frame(input["frame"])
                     : loader::TestFrame{
                           .bytes = described_frame(input, is_bridged ? Mac{2, 0, 0, 0, 0, 0xfd} : link.mac)};
    frame.ifindex = link.ifindex;
    frame.vlan = input["vlan"].number(frame.vlan);
    auto slots = sources.dataplane.slots();
    const auto tables = compile::compile(sources.intent, sources.plan, sources.host, slots);
    return Narrator(sources).tell(sources.dataplane.explain(tables, slots, frame));
}

} // namespace srv6::observe
