// SPDX-License-Identifier: Apache-2.0
#include "agent/host/seg6.h"

#include <linux/genetlink.h>
#include <linux/lwtunnel.h>
#include <linux/seg6_genl.h>
#include <linux/seg6_iptunnel.h>
#include <linux/seg6_local.h>

#include <fmt/core.h>

#include "common/error.h"

namespace srv6::host {
namespace {

constexpr size_t segment_size = sizeof(in6_addr);

std::string mode_name(int mode) {
    static const std::map<int, std::string> names{{SEG6_IPTUN_MODE_INLINE, "inline"},
                                                  {SEG6_IPTUN_MODE_ENCAP, "encap"},
                                                  {SEG6_IPTUN_MODE_L2ENCAP, "l2encap"},
                                                  {SEG6_IPTUN_MODE_ENCAP_RED, "encap.red"},
                                                  {SEG6_IPTUN_MODE_L2ENCAP_RED, "l2encap.red"}};
    return names.contains(mode) ? names.at(mode) : "";
}

std::string action_name(int action) {
    static const std::map<int, std::string> names{
        {SEG6_LOCAL_ACTION_END, "End"},         {SEG6_LOCAL_ACTION_END_X, "End.X"},
        {SEG6_LOCAL_ACTION_END_T, "End.T"},     {SEG6_LOCAL_ACTION_END_DX2, "End.DX2"},
        {SEG6_LOCAL_ACTION_END_DX6, "End.DX6"}, {SEG6_LOCAL_ACTION_END_DX4, "End.DX4"},
        {SEG6_LOCAL_ACTION_END_DT6, "End.DT6"}, {SEG6_LOCAL_ACTION_END_DT4, "End.DT4"},
        {SEG6_LOCAL_ACTION_END_B6, "End.B6"},   {SEG6_LOCAL_ACTION_END_B6_ENCAP, "End.B6.Encaps"},
        {SEG6_LOCAL_ACTION_END_BPF, "End.BPF"}, {SEG6_LOCAL_ACTION_END_DT46, "End.DT46"}};
    return names.contains(action) ? names.at(action) : "";
}

void read_srh(std::string_view bytes, Seg6& route) {
    const auto header = from_bytes<ipv6_sr_hdr>(bytes);
    const size_t listed = sizeof header + (header.first_segment + 1) * segment_size;
    if (bytes.size() < listed || bytes.size() != (header.hdrlen + size_t{1}) * 8)
        route.oddity = "a malformed SRH";
    else
        route.srh = bytes;
    if (header.flags & SR6_FLAG1_HMAC)
        route.oddity = "an HMAC";
}

Seg6 parse_tunnel(const Attributes& attributes) {
    const auto bytes = attributes.bytes(SEG6_IPTUNNEL_SRH);
    Seg6 route{.name = mode_name(from_bytes<int>(bytes))};
    read_srh(bytes.substr(std::min(bytes.size(), sizeof(int))), route);
    if (!attributes.has_only({SEG6_IPTUNNEL_SRH}))
        route.oddity = "an unknown attribute";
    return route;
}

void read_flavors(const Attributes& flavors, Seg6& route) {
    constexpr uint32_t psp = 1U << SEG6_LOCAL_FLV_OP_PSP;
    constexpr uint32_t next_csid = 1U << SEG6_LOCAL_FLV_OP_NEXT_CSID;
    const auto operations = flavors.number<uint32_t>(SEG6_LOCAL_FLV_OPERATION);
    // input_action_end() looks for no other flavor once it has found NEXT-CSID.
    route.has_psp = operations == psp;
    route.block_length = flavors.number<uint8_t>(SEG6_LOCAL_FLV_LCBLOCK_BITS);
    route.csid_length = flavors.number<uint8_t>(SEG6_LOCAL_FLV_LCNODE_FN_BITS);
    if (operations & ~(psp | next_csid) ||
        !flavors.has_only(
            {SEG6_LOCAL_FLV_OPERATION, SEG6_LOCAL_FLV_LCBLOCK_BITS, SEG6_LOCAL_FLV_LCNODE_FN_BITS}))
        route.oddity = "an unknown flavor";
}

Seg6 parse_sid(const Attributes& attributes) {
    Seg6 route{.is_sid = true,
               .name = action_name(attributes.number<int>(SEG6_LOCAL_ACTION)),
               .is_vrf_table = attributes.has(SEG6_LOCAL_VRFTABLE),
               .egress = attributes.number<uint32_t>(SEG6_LOCAL_OIF)};
    for (const unsigned type : {SEG6_LOCAL_TABLE, SEG6_LOCAL_VRFTABLE})
        if (attributes.has(type))
            route.table = attributes.number<uint32_t>(type);
    for (const auto& [type, family] : {std::pair{SEG6_LOCAL_NH4, AF_INET}, {SEG6_LOCAL_NH6, AF_INET6}})
        if (attributes.has(type))
            route.next_hop = Address{family, from_bytes<decltype(Address::bytes)>(attributes.bytes(type))};
    if (attributes.has(SEG6_LOCAL_SRH))
        read_srh(attributes.bytes(SEG6_LOCAL_SRH), route);
    read_flavors(attributes.nested(SEG6_LOCAL_FLAVORS), route);
    if (attributes.has(SEG6_LOCAL_BPF))
        route.oddity = "a BPF program";
    else if (!attributes.has_only({SEG6_LOCAL_ACTION, SEG6_LOCAL_SRH, SEG6_LOCAL_TABLE, SEG6_LOCAL_NH4,
                                   SEG6_LOCAL_NH6, SEG6_LOCAL_OIF, SEG6_LOCAL_VRFTABLE, SEG6_LOCAL_FLAVORS}))
        route.oddity = "an unknown attribute";
    return route;
}

} // namespace

std::vector<Address> Seg6::segments() const {
    std::vector<Address> found;
    const size_t count = srh.empty() ? 0 : from_bytes<ipv6_sr_hdr>(srh).first_segment + 1;
    for (size_t left = count; left > (inserts() ? 1 : 0); left--)
        found.push_back(Address::from_bytes(AF_INET6, &srh[sizeof(ipv6_sr_hdr) + (left - 1) * segment_size]));
    return found;
}

std::string Seg6::behavior() const {
    static const std::map<std::string, std::string> renamed{
        {"encap", "H.Encaps"},      {"encap.red", "H.Encaps.Red"},
        {"l2encap", "H.Encaps.L2"}, {"l2encap.red", "H.Encaps.L2.Red"},
        {"inline", "H.Insert"},     {"End.B6", "End.B6.Insert"}};
    if (renamed.contains(name))
        return renamed.at(name);
    return has_psp ? name + "_PSP" : name;
}

bool is_seg6_sid(const Leg& leg) {
    return from_bytes<uint16_t>(leg.encapsulation) == LWTUNNEL_ENCAP_SEG6_LOCAL;
}

std::optional<Seg6> parse_seg6(const Leg& leg) {
    const std::string_view bytes = leg.encapsulation;
    const auto kind = from_bytes<uint16_t>(bytes);
    if (bytes.size() < sizeof kind || (kind != LWTUNNEL_ENCAP_SEG6 && kind != LWTUNNEL_ENCAP_SEG6_LOCAL))
        return std::nullopt;
    const std::string aligned(bytes.substr(sizeof kind));
    const Attributes attributes(aligned);
    auto route = kind == LWTUNNEL_ENCAP_SEG6 ? parse_tunnel(attributes) : parse_sid(attributes);
    if (route.name.empty()) {
        route.name = "unknown";
        route.oddity = route.is_sid ? "an unknown action" : "an unknown mode";
    }
    return route;
}

std::optional<Address> tunnel_source() {
    Netlink generic(NETLINK_GENERIC);
    uint16_t family = 0;
    generic.ask(Request(GENL_ID_CTRL, 0, genlmsghdr{.cmd = CTRL_CMD_GETFAMILY, .version = 1},
                        text_attribute(CTRL_ATTR_FAMILY_NAME, SEG6_GENL_NAME)),
                [&](const nlmsghdr& reply) {
                    family = Attributes(reply, GENL_HDRLEN).number<uint16_t>(CTRL_ATTR_FAMILY_ID);
                });
    if (family == 0)
        return std::nullopt;
    Address source;
    const Request request(family, 0, genlmsghdr{.cmd = SEG6_CMD_GET_TUNSRC, .version = SEG6_GENL_VERSION});
    must(generic.ask(request,
                     [&](const nlmsghdr& reply) {
                         source.bytes =
                             Attributes(reply, GENL_HDRLEN).number<decltype(Address::bytes)>(SEG6_ATTR_DST);
                     }),
         "read", "the source of seg6 routes");
    return source == Address{} ? std::nullopt : std::optional(source);
}

} // namespace srv6::host
