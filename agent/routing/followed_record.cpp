// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/followed_record.h"

#include <netinet/in.h>

#include <cstring>

#include "agent/routing/needs.h"

namespace srv6::routing {
namespace {

constexpr size_t outer_header_size = 40;
constexpr unsigned longest_csid_part = 64; // of a block, and of a CSID, that the programs shift

// seg6_do_srh_encap_red(): without the first segment, and with no SRH if that is the only one.
std::string reduced(std::string srh) {
    constexpr size_t length_at = 1;
    constexpr size_t last_entry_at = 4;
    constexpr size_t segments_at = 8;
    constexpr size_t segment_size = 16;
    const auto last_entry = static_cast<uint8_t>(srh[last_entry_at]);
    if (last_entry == 0)
        return "";
    srh.erase(segments_at + last_entry * segment_size, segment_size);
    srh[last_entry_at] = static_cast<char>(last_entry - 1);
    srh[length_at] = static_cast<char>(srh.size() / 8 - 1);
    return srh;
}

abi::encap outer_headers(const std::string& srh, const Address& first_segment, const Seg6Context& context) {
    constexpr char version_6 = 0x60;
    constexpr uint32_t next_header_at = 6;
    // The programs fill in the traffic class, the flow label and the payload length.
    std::string bytes{version_6, 0, 0, 0, 0, 0, IPPROTO_ROUTING, static_cast<char>(context.hop_limit)};
    bytes.append(context.source.value_or(Address{}).octets()).append(first_segment.octets()).append(srh);
    abi::encap encap{.len = static_cast<__u32>(bytes.size()),
                     .next_header_at = srh.empty() ? next_header_at : uint32_t{outer_header_size}};
    std::memcpy(encap.words, bytes.data(), bytes.size());
    return encap;
}

// These three fill in the record, and return why the kernel must run the route after all.

std::string_view fill_push(const host::Seg6& route, const Seg6Context& context, abi::followed_route& record) {
    const auto segments = route.segments();
    const auto srh = route.name.ends_with(".red") ? reduced(route.srh) : route.srh;
    if (segments.empty() || outer_header_size + srh.size() > MAX_ENCAP_LEN)
        return "its SRH is too long, or has no segment";
    if (!route.inserts() && !context.source)
        return "it is not certain which source Linux would choose; set one with 'ip sr tunsrc set'";
    if (!route.inserts() && !abi::is_ordinary_first_byte(context.source->bytes[0]))
        return "Linux forwards nothing from its source";
    record.encap = outer_headers(srh, segments.front(), context);
    if (route.inserts())
        record.action = abi::FOLLOW_INSERT;
    else if (route.name.starts_with("l2encap"))
        record.action = abi::FOLLOW_ENCAPSULATE_FRAME;
    else
        record.action = abi::FOLLOW_ENCAPSULATE;
    if (context.flow_label_mode >= 0)
        record.flags |=
            context.flow_label_mode == 0 ? abi::FOLLOWED_COPIES_LABEL : abi::FOLLOWED_HASHES_LABEL;
    return "";
}

std::string_view fill_advance(const host::Seg6& route, abi::followed_route& record) {
    if (route.block_length > longest_csid_part || route.csid_length > longest_csid_part)
        return "its block or its CSIDs have more than 64 bits";
    if (route.next_hop &&
        (!route.next_hop->is_unicast() || (route.egress != 0 && !route.next_hop->is_link_local())))
        return "its next hop is no neighbour, or has an 'oif' and is not link-local";
    record.action = abi::FOLLOW_ADVANCE;
    record.block_len = route.block_length;
    record.csid_len = route.csid_length;
    record.ifindex = route.egress;
    if (route.has_psp)
        record.flags |= abi::FOLLOWED_PSP;
    return "";
}

std::string_view fill_decapsulation(const host::Seg6& route, const Seg6Context& context,
                                    abi::followed_route& record) {
    if (route.name == "End.DX2") {
        record.action = abi::FOLLOW_DECAPSULATE_FRAME;
        record.ifindex = route.egress;
        record.next_hop = station_address({}).abi();
        return context.has_ethernet_egress ? "" : "its 'oif' is no Ethernet interface";
    }
    if (route.is_vrf_table) {
        if (context.vrf == 0)
            return "no VRF has its table";
        record.ifindex = context.vrf;
        record.table = TABLE_BY_RULES;
    }
    record.action = abi::FOLLOW_DECAPSULATE;
    if (route.name.ends_with('4') || route.name.ends_with("46"))
        record.flags |= abi::FOLLOWED_TAKES_IPV4;
    if (route.name.ends_with('6'))
        record.flags |= abi::FOLLOWED_TAKES_IPV6;
    return "";
}

std::string_view fill(const host::Seg6& route, const Seg6Context& context, abi::followed_route& record) {
    if (!route.oddity.empty())
        return "it has what the dataplane lacks";
    // fib6_is_reject()
    if (context.family == AF_INET6 && context.is_on_loopback)
        return "Linux rejects the packets of an IPv6 route on the loopback device";
    if (context.family == AF_INET && (route.is_sid || route.inserts()))
        return "Linux drops IPv4 on such a route";
    record.table = route.table.value_or(TABLE_BY_RULES);
    if (route.next_hop && *route.next_hop != Address{route.next_hop->family}) {
        record.flags |= abi::FOLLOWED_NEXT_HOP;
        record.next_hop = route.next_hop->abi();
    }
    if (!route.srh.empty())
        return fill_push(route, context, record);
    return route.name.starts_with("End.D") ? fill_decapsulation(route, context, record)
                                           : fill_advance(route, record);
}

} // namespace

std::string_view FollowedRecord::bytes() const {
    return bytes_of(route).substr(0, offsetof(abi::followed_route, encap.words) + route.encap.len);
}

FollowedRecord followed_record(const host::Seg6& route, const Seg6Context& context) {
    FollowedRecord record;
    record.left_because = fill(route, context, record.route);
    if (!record.left_because.empty())
        record.route = {.action = abi::FOLLOW_NOTHING};
    if (route.is_sid)
        record.route.flags |= abi::FOLLOWED_SID;
    return record;
}

} // namespace srv6::routing
