// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/links.h"

#include <algorithm>
#include <netinet/in.h>

#include <linux/if.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/neighbour.h>
#include <linux/netconf.h>
#include <linux/rtnetlink.h>

#include "agent/host/bystanders.h"
#include "agent/routing/sysctls.h"
#include "loader/links.h"

namespace srv6::routing {
namespace {

using host::Attributes;
using host::header_of;

host::Request link_request(uint16_t flags, unsigned ifindex) {
    return host::Request(RTM_GETLINK, flags, ifinfomsg{.ifi_index = static_cast<int>(ifindex)})
        .with(IFLA_EXT_MASK, bytes_of<uint32_t>(RTEXT_FILTER_SKIP_STATS));
}

std::optional<Vlan> plain_vlan(const Attributes& attributes) {
    const auto data = attributes.nested(IFLA_LINKINFO).nested(IFLA_INFO_DATA);
    if (attributes.has(IFLA_LINK_NETNSID) || data.has(IFLA_VLAN_EGRESS_QOS))
        return std::nullopt;
    return Vlan{.lower = attributes.number<uint32_t>(IFLA_LINK),
                .protocol = data.number<uint16_t>(IFLA_VLAN_PROTOCOL),
                .id = data.number<uint16_t>(IFLA_VLAN_ID)};
}

Link parse_whole_link(const nlmsghdr& message) {
    const unsigned flags = header_of<ifinfomsg>(message).ifi_flags;
    const Attributes attributes(message, sizeof(ifinfomsg));
    const auto ipv4 = attributes.nested(IFLA_AF_SPEC).nested(AF_INET);
    const auto ipv6 = attributes.nested(IFLA_AF_SPEC).nested(AF_INET6);
    Link link{host::parse_link(message)};
    link.is_enabled = flags & IFF_UP;
    link.is_running = flags & IFF_RUNNING;
    link.has_neighbours = link.is_ethernet && !(flags & (IFF_NOARP | IFF_POINTOPOINT));
    link.filters_reverse_paths = ipv4.number<uint32_t>(IFLA_INET_CONF, IPV4_DEVCONF_RP_FILTER - 1) != 0;
    link.ipv6_mtu = ipv6.number<uint32_t>(IFLA_INET6_CONF, DEVCONF_MTU6);
    link.has_ipv6 = link.ipv6_mtu != 0 && ipv6.number<uint32_t>(IFLA_INET6_CONF, DEVCONF_DISABLE_IPV6) == 0;
    link.hop_limit = ipv6.number<uint32_t>(IFLA_INET6_CONF, DEVCONF_HOPLIMIT);
    link.requires_hmac = ipv6.number<int32_t>(IFLA_INET6_CONF, DEVCONF_SEG6_REQUIRE_HMAC) > 0;
    link.uses_own_addresses_only = ipv6.number<uint32_t>(IFLA_INET6_CONF, DEVCONF_USE_OIF_ADDRS_ONLY) != 0;
    if (link.kind == "vlan")
        link.vlan = plain_vlan(attributes);
    return link;
}

std::optional<std::pair<host::Gateway, Neighbour>> parse_neighbour(const nlmsghdr& message) {
    constexpr unsigned valid = NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_PROBE | NUD_STALE | NUD_DELAY;
    const auto& header = header_of<ndmsg>(message);
    if ((header.ndm_family != AF_INET && header.ndm_family != AF_INET6) || header.ndm_flags & NTF_PROXY)
        return std::nullopt;
    const Attributes attributes(message, sizeof header);
    const Address address{header.ndm_family, from_bytes<decltype(Address::bytes)>(attributes.bytes(NDA_DST))};
    Neighbour neighbour{.is_stale = (header.ndm_state & NUD_STALE) != 0};
    if (header.ndm_state & valid && attributes.bytes(NDA_LLADDR).size() == sizeof(Mac))
        neighbour.mac = attributes.number<Mac>(NDA_LLADDR);
    // A broadcast or a multicast address is the kernel's to judge. A cluster's group MAC is like any other.
    const bool has_group_mac = neighbour.mac && (neighbour.mac->front() & 1);
    if (has_group_mac && (header.ndm_state & NUD_NOARP))
        neighbour.mac.reset();
    return std::pair(host::Gateway{static_cast<unsigned>(header.ndm_ifindex), address}, neighbour);
}

} // namespace

std::string TrafficControl::egress_bystander() const {
    if (!egress_filter.empty())
        return egress_filter;
    if (has_egress_program)
        return "an egress tcx program";
    return host::is_shaper(qdisc) ? "the qdisc " + printable(qdisc) : "";
}

std::string TrafficControl::ingress_bystander() const {
    return ingress_filter.empty() && has_ingress_program ? "an ingress tcx program" : ingress_filter;
}

std::vector<const Link*> Links::with_members(const Link& link) const {
    std::vector<const Link*> found{&link};
    if (link.kind == "bond")
        for (const auto& [ifindex, member] : links_)
            if (member.master == link.ifindex)
                found.push_back(&member);
    return found;
}

std::string Links::egress_bystander(const Link& link) const {
    for (const auto* each : with_members(link))
        if (each->traffic_control && !each->traffic_control->egress_bystander().empty())
            return each->traffic_control->egress_bystander();
    const auto* lower = link.vlan ? find(link.vlan->lower) : nullptr;
    return lower ? egress_bystander(*lower) : "";
}

std::string Links::ingress_bystander(const Link& link) const {
    for (const auto* each : with_members(link))
        if (each->traffic_control && !each->traffic_control->ingress_bystander().empty())
            return each->traffic_control->ingress_bystander();
    return "";
}

void Links::load() {
    const auto take = [&](const nlmsghdr& reply) { apply(reply); };
    host::dump_whole(NETLINK_ROUTE, link_request(NLM_F_DUMP, 0), "the interfaces", take);
    host::dump_whole(NETLINK_ROUTE, host::Request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{.ifa_family = AF_INET}),
                     "the addresses", take);
    reread_neighbours();
}

bool Links::note_lost_ipv4(unsigned ifindex) {
    const auto link = links_.find(ifindex);
    if (link == links_.end() || !link->second.is_enabled || !ipv4_addresses_[ifindex].empty())
        return false;
    const bool is_news = !link->second.lost_ipv4;
    link->second.lost_ipv4 = true;
    return is_news;
}

const Link* Links::find(unsigned ifindex) const {
    const auto link = links_.find(ifindex);
    return link == links_.end() ? nullptr : &link->second;
}

std::vector<unsigned> Links::vlans_on(unsigned lower) const {
    std::vector<unsigned> found;
    for (const unsigned ifindex : vlans_)
        if (const auto& vlan = links_.at(ifindex).vlan; vlan && vlan->lower == lower)
            found.push_back(ifindex);
    return found;
}

const Neighbour* Links::find(const host::Gateway& gateway) const {
    const auto neighbour = neighbours_.find(gateway);
    return neighbour == neighbours_.end() ? nullptr : &neighbour->second;
}

std::optional<Links::Change> Links::replace(Link after) {
    auto& link = links_[after.ifindex];
    if (link == after)
        return std::nullopt;
    const Change change{.ifindex = after.ifindex,
                        .went_down = link.is_enabled && !after.is_enabled,
                        .came_up = !link.is_enabled && after.is_enabled,
                        .lost_ipv6 = link.has_ipv6 && !after.has_ipv6,
                        .changed_mtu = link.mtu != 0 && link.mtu != after.mtu};
    link = std::move(after);
    if (link.vlan)
        vlans_.insert(link.ifindex);
    return change;
}

std::optional<Links::Change> Links::apply_link(const nlmsghdr& event) {
    if (header_of<ifinfomsg>(event).ifi_family != AF_UNSPEC) // about a bridge port, not the link
        return std::nullopt;
    auto link = parse_whole_link(event);
    if (event.nlmsg_type == RTM_DELLINK) {
        links_.erase(link.ifindex);
        vlans_.erase(link.ifindex);
        ipv4_addresses_.erase(link.ifindex);
        return Change{.ifindex = link.ifindex, .went_down = true, .is_gone = true};
    }
    if (const auto* before = find(link.ifindex)) {
        link.lost_ipv4 = before->lost_ipv4 && before->is_enabled && link.is_enabled;
        link.traffic_control = before->traffic_control;
    }
    return replace(std::move(link));
}

std::optional<Links::Change> Links::apply_address(const nlmsghdr& event) {
    const auto& header = header_of<ifaddrmsg>(event);
    const Attributes attributes(event, sizeof header);
    const auto link = links_.find(header.ifa_index);
    if (link == links_.end())
        return std::nullopt;
    if (header.ifa_family != AF_INET) {
        // Setting disable_ipv6 sends no event, other than the removal of the link-local address.
        if (event.nlmsg_type != RTM_DELADDR || header.ifa_scope != RT_SCOPE_LINK || !link->second.is_enabled)
            return std::nullopt;
        reread_ipv6(header.ifa_index);
        return Change{.ifindex = header.ifa_index, .lost_ipv6 = true};
    }

    const auto address = std::string(attributes.bytes(IFA_LOCAL))
                             .append(attributes.bytes(IFA_ADDRESS))
                             .append(bytes_of(header.ifa_prefixlen));
    auto& addresses = ipv4_addresses_[header.ifa_index];
    if (event.nlmsg_type == RTM_NEWADDR)
        addresses.insert(address);
    else
        addresses.erase(address);
    if (!addresses.empty() && !link->second.lost_ipv4)
        return std::nullopt;
    link->second.lost_ipv4 = addresses.empty();
    return Change{.ifindex = header.ifa_index, .lost_ipv4 = addresses.empty()};
}

std::optional<Links::Change> Links::apply_netconf(const nlmsghdr& event) {
    const Attributes attributes(event, NLMSG_ALIGN(sizeof(netconfmsg)));
    const auto* before = find(attributes.number<uint32_t>(NETCONFA_IFINDEX));
    const int family = header_of<netconfmsg>(event).ncm_family;
    if (!before)
        return std::nullopt;
    auto link = *before;
    if (attributes.has(NETCONFA_FORWARDING)) {
        const bool is_forwarding = attributes.number<uint32_t>(NETCONFA_FORWARDING) != 0;
        if (family == AF_INET)
            link.forwards_ipv4 = is_forwarding;
        else
            link.forwards_ipv6 = is_forwarding;
    }
    if (attributes.has(NETCONFA_RP_FILTER))
        link.filters_reverse_paths = attributes.number<uint32_t>(NETCONFA_RP_FILTER) != 0;
    return replace(std::move(link));
}

std::optional<Links::Change> Links::apply(const nlmsghdr& event) {
    switch (event.nlmsg_type) {
    case RTM_NEWLINK:
    case RTM_DELLINK:
        return apply_link(event);
    case RTM_NEWADDR:
    case RTM_DELADDR:
        return apply_address(event);
    default:
        return apply_netconf(event);
    }
}

std::optional<host::Gateway> Links::apply_neighbour(const nlmsghdr& event) {
    const auto parsed = parse_neighbour(event);
    if (!parsed)
        return std::nullopt;
    const auto& [gateway, neighbour] = *parsed;
    const auto* before = find(gateway);
    if (event.nlmsg_type == RTM_DELNEIGH) {
        if (!before)
            return std::nullopt;
        neighbours_.erase(gateway);
    } else {
        if (before && *before == neighbour)
            return std::nullopt;
        neighbours_[gateway] = neighbour;
    }
    return gateway;
}

std::vector<host::Gateway> Links::reread_neighbours() {
    auto before = std::exchange(neighbours_, {});
    host::dump_whole(NETLINK_ROUTE, host::Request(RTM_GETNEIGH, NLM_F_DUMP, ndmsg{}), "the neighbours",
                     [&](const nlmsghdr& reply) { apply_neighbour(reply); });
    std::vector<host::Gateway> changed;
    for (const auto& [gateway, neighbour] : neighbours_)
        if (const auto known = before.extract(gateway); !known || known.mapped() != neighbour)
            changed.push_back(gateway);
    for (const auto& [gateway, neighbour] : before)
        changed.push_back(gateway);
    return changed;
}

std::optional<Links::Change> Links::reread_ipv6(unsigned ifindex) {
    const auto* before = find(ifindex);
    const uint32_t mtu = before ? read_sysctl("ipv6/conf/" + before->name + "/mtu") : 0;
    if (mtu == 0) // it was renamed or is gone, and the event is on its way
        return std::nullopt;
    auto link = *before;
    link.ipv6_mtu = mtu;
    link.has_ipv6 = read_sysctl("ipv6/conf/" + link.name + "/disable_ipv6") == 0;
    return replace(std::move(link));
}

std::optional<Links::Change> Links::reread_seg6(unsigned ifindex) {
    const auto* before = find(ifindex);
    const auto read = [&](const char* name) { return read_sysctl("ipv6/conf/" + before->name + '/' + name); };
    const uint32_t hop_limit = before ? read("hop_limit") : 0;
    if (hop_limit == 0)
        return std::nullopt;
    auto link = *before;
    link.hop_limit = hop_limit;
    link.requires_hmac = static_cast<int32_t>(read("seg6_require_hmac")) > 0;
    link.uses_own_addresses_only = read("use_oif_addrs_only") != 0;
    return replace(std::move(link));
}

std::optional<Links::Change> Links::reread_traffic_control(unsigned ifindex) {
    const auto* before = find(ifindex);
    if (!before)
        return std::nullopt;
    auto link = *before;
    auto& control = link.traffic_control.emplace();
    control.qdisc = host::read_qdisc(ifindex);
    control.egress_filter = host::egress_filter(ifindex);
    const bool is_attached_by_tcx = count_tcx_programs(ifindex, loader::Direction::ingress) > 0;
    control.ingress_filter = host::ingress_filter(ifindex, is_attached_by_tcx ? 0 : loader::clsact_priority);
    const auto change = replace(std::move(link));
    const auto further = reread_tcx(ifindex);
    return change ? change : further;
}

std::optional<Links::Change> Links::reread_tcx(unsigned ifindex) {
    const auto* before = find(ifindex);
    if (!before || !before->traffic_control)
        return std::nullopt;
    auto link = *before;
    link.traffic_control->has_egress_program = count_tcx_programs(ifindex, loader::Direction::egress) > 0;
    // One of those on the ingress is ours.
    link.traffic_control->has_ingress_program = count_tcx_programs(ifindex, loader::Direction::ingress) > 1;
    return replace(std::move(link));
}

} // namespace srv6::routing
