// SPDX-License-Identifier: Apache-2.0
#include "agent/host/host.h"

#include <algorithm>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>

#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/if_bonding.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>

#include <fmt/core.h>

#include "agent/host/netlink.h"
#include "agent/host/own_link.h"
#include "agent/host/route_messages.h"
#include "common/error.h"
#include "common/file.h"

namespace srv6::host {
namespace {

// From linux/netdev.h, which Debian 12 lacks.
constexpr uint8_t netdev_get = 1;
constexpr unsigned netdev_ifindex = 1;
constexpr unsigned netdev_xdp_features = 3;
constexpr uint64_t xdp_basic_and_redirect = 1 << 0 | 1 << 1;
constexpr uint64_t xdp_transmit = 1 << 2;
constexpr uint64_t xdp_transmit_multi_buffer = 1 << 6;

// From linux/if_arp.h, which clashes with the C library's.
constexpr uint16_t arphrd_ip6gre = 823;

using LinksByIndex = std::map<unsigned, Link>;

// As the kernel's bond_xdp_check().
bool bond_mode_sends_xdp(const Attributes& bond) {
    const auto mode = bond.number<uint8_t>(IFLA_BOND_MODE);
    if (mode == BOND_MODE_8023AD || mode == BOND_MODE_XOR)
        return bond.number<uint8_t>(IFLA_BOND_XMIT_HASH_POLICY) != BOND_XMIT_POLICY_VLAN_SRCMAC;
    return mode == BOND_MODE_ROUNDROBIN || mode == BOND_MODE_ACTIVEBACKUP;
}

// GRE with no fixed remote shows its outer header as a link header.
bool is_bare(const ifinfomsg& link) {
    switch (link.ifi_type) {
    case ARPHRD_NONE:
    case ARPHRD_PPP:
    case ARPHRD_RAWIP:
    case ARPHRD_SIT:
    case ARPHRD_TUNNEL:
    case ARPHRD_TUNNEL6:
        return true;
    case ARPHRD_IPGRE:
    case arphrd_ip6gre:
        return link.ifi_flags & IFF_POINTOPOINT;
    default:
        return false;
    }
}

void note_rules(Host& host) {
    for (const int family : {AF_INET, AF_INET6}) {
        for (const auto& rule : list_rules(family)) {
            host.rules_match_protocol |= family == AF_INET6 && rule.names_protocol;
            if (!rule.is_ours && rule.priority != 0)
                host.first_rule_priority = std::min(host.first_rule_priority, rule.priority);
            if (const auto link = host.links.find(rule.ingress); link != host.links.end())
                link->second.has_ingress_rule = true;
        }
    }
}

LinksByIndex dump_links() {
    LinksByIndex links;
    std::vector<unsigned> vlan_parents;
    Request request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{});
    request.with(IFLA_EXT_MASK, bytes_of<uint32_t>(RTEXT_FILTER_SKIP_STATS));
    dump_whole(NETLINK_ROUTE, request, "the interfaces", [&](const nlmsghdr& reply) {
        const Attributes attributes(reply, sizeof(ifinfomsg));
        const auto link = parse_link(reply);
        if (link.kind == "vlan" && !attributes.has(IFLA_LINK_NETNSID))
            vlan_parents.push_back(attributes.number<uint32_t>(IFLA_LINK));
        links[link.ifindex] = link;
    });
    for (const unsigned ifindex : vlan_parents)
        if (links.contains(ifindex))
            links[ifindex].has_vlans = true;
    return links;
}

void note_xdp_abilities(LinksByIndex& links) {
    Netlink generic(NETLINK_GENERIC);
    const auto family = find_netdev_family(generic);
    if (family.id == 0)
        return;
    const Request request(family.id, NLM_F_DUMP, genlmsghdr{.cmd = netdev_get, .version = 1});
    dump_whole(NETLINK_GENERIC, request, "what the interfaces can do with XDP", [&](const nlmsghdr& reply) {
        const auto [ifindex, abilities] = parse_xdp_abilities(reply);
        if (const auto link = links.find(ifindex); link != links.end())
            link->second.xdp = abilities;
    });
}

// In the kernel's order, which says which address of a link is the first.
std::vector<OwnAddress> dump_addresses(const LinksByIndex& links) {
    std::vector<OwnAddress> own;
    std::set<OwnAddress> seen;
    const Request request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{});
    dump_whole(NETLINK_ROUTE, request, "the addresses", [&](const nlmsghdr& reply) {
        const auto& header = header_of<ifaddrmsg>(reply);
        const auto link = links.find(header.ifa_index);
        if (link == links.end() || (header.ifa_family != AF_INET && header.ifa_family != AF_INET6))
            return;
        const Attributes attributes(reply, sizeof header);
        const auto address = Address::from_bytes(
            header.ifa_family, attributes.bytes(attributes.has(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS).data());
        OwnAddress found{.address = address,
                         .table = link->second.table,
                         .ifindex = header.ifa_index,
                         .prefix_length = header.ifa_prefixlen};
        if (!seen.insert(found).second)
            return;
        own.push_back(found);
        // A /31 (RFC 3021) and a /32 have no broadcast address.
        if (address.family == AF_INET && found.prefix_length < 31) {
            found.address = address.with_bits(found.prefix_length, 32 - found.prefix_length, UINT32_MAX);
            found.is_broadcast = true;
            own.push_back(found);
        }
    });
    return own;
}

// A driver that does not say is taken to strip them.
bool strips_tags(const Netlink& any_socket, const std::string& name) {
    ethtool_value flags{.cmd = ETHTOOL_GFLAGS};
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&flags);
    return ioctl(any_socket.fd(), SIOCETHTOOL, &request) < 0 || flags.data & ETH_FLAG_RXVLAN;
}

// Looks at all legs of the route, since a plain lookup gives one, which may be the one without carrier.
const Link* ask_egress(Netlink& route, const Host& host, const NextHopObjects& objects,
                       const Address& address) {
    const auto* own_link = host.find(kernel_end);
    const auto found = ask_way(route, address, own_link ? own_link->ifindex : 0);
    if (!found)
        return nullptr;
    const auto& way = *found;
    for (const auto& leg : way.object == 0 ? way.legs : legs_of(way.object, objects))
        if (const auto* link = host.find(leg.gateway.ifindex); link && (link->is_up || way.type == RTN_LOCAL))
            return link;
    return nullptr;
}

} // namespace

Link parse_link(const nlmsghdr& message) {
    const auto& header = header_of<ifinfomsg>(message);
    const Attributes attributes(message, sizeof header);
    const auto info = attributes.nested(IFLA_LINKINFO);
    const auto families = attributes.nested(IFLA_AF_SPEC);
    const auto xdp = attributes.nested(IFLA_XDP);
    Link link{
        .ifindex = static_cast<unsigned>(header.ifi_index),
        .name = attributes.text(IFLA_IFNAME),
        .kind = info.text(IFLA_INFO_KIND),
        .alias = attributes.text(IFLA_IFALIAS),
        .alternative_names = attributes.nested(IFLA_PROP_LIST).texts(IFLA_ALT_IFNAME),
        .is_ethernet = header.ifi_type == ARPHRD_ETHER,
        .is_bare = is_bare(header),
        .is_up = (header.ifi_flags & IFF_UP) && attributes.number<uint8_t>(IFLA_CARRIER),
        .mac = attributes.number<Mac>(IFLA_ADDRESS),
        .mtu = attributes.number<uint32_t>(IFLA_MTU),
        .master = attributes.number<uint32_t>(IFLA_MASTER),
        .is_promiscuous = attributes.number<uint32_t>(IFLA_PROMISCUITY) > 0,
        .forwards_ipv4 =
            families.nested(AF_INET).number<uint32_t>(IFLA_INET_CONF, IPV4_DEVCONF_FORWARDING - 1) != 0,
        .forwards_ipv6 = families.nested(AF_INET6).number<uint32_t>(IFLA_INET6_CONF, DEVCONF_FORWARDING) != 0,
        .xdp_program =
            xdp.number<uint32_t>(IFLA_XDP_DRV_PROG_ID) | xdp.number<uint32_t>(IFLA_XDP_SKB_PROG_ID),
    };
    link.bond_mode_sends_xdp = link.kind == "bond" && bond_mode_sends_xdp(info.nested(IFLA_INFO_DATA));
    link.is_port = link.master != 0 && info.text(IFLA_INFO_SLAVE_KIND) != "vrf";
    link.is_in_bond = info.text(IFLA_INFO_SLAVE_KIND) == "bond";
    if (link.kind == "macvlan" && !attributes.has(IFLA_LINK_NETNSID))
        link.macvlan_of = attributes.number<uint32_t>(IFLA_LINK);
    if (link.kind == "vrf")
        link.table = info.nested(IFLA_INFO_DATA).number<uint32_t>(IFLA_VRF_TABLE);
    else if (info.text(IFLA_INFO_SLAVE_KIND) == "vrf")
        link.table = info.nested(IFLA_INFO_SLAVE_DATA).number<uint32_t>(IFLA_VRF_PORT_TABLE);
    return link;
}

std::pair<unsigned, XdpAbilities> parse_xdp_abilities(const nlmsghdr& message) {
    const Attributes attributes(message, GENL_HDRLEN);
    const auto features = attributes.number<uint64_t>(netdev_xdp_features);
    return {attributes.number<uint32_t>(netdev_ifindex),
            {.runs = (features & xdp_basic_and_redirect) == xdp_basic_and_redirect,
             .sends = (features & xdp_transmit) != 0,
             .sends_multi_buffer = (features & xdp_transmit_multi_buffer) != 0}};
}

std::set<unsigned> links_that_are_up() {
    std::set<unsigned> ifindexes;
    for (const auto& [ifindex, link] : dump_links())
        if (link.is_up)
            ifindexes.insert(ifindex);
    return ifindexes;
}

const Link* Host::find(unsigned ifindex) const {
    const auto link = std::ranges::find(links, ifindex, [](const auto& each) { return each.second.ifindex; });
    return link == links.end() ? nullptr : &link->second;
}

const Link& Host::routed_device(const Link& link) const {
    const auto* master = link.is_port ? find(link.master) : nullptr;
    return master ? routed_device(*master) : link;
}

bool Host::is_up(const std::string& name) const {
    const auto* link = find(name);
    return link && link->is_up;
}

const Link* Host::link_toward(const Address& address) const {
    const OwnAddress* best = nullptr;
    for (const auto& own : addresses)
        if (own.table == main_table &&
            own.address.masked(own.prefix_length) == address.masked(own.prefix_length) &&
            (!best || own.prefix_length > best->prefix_length))
            best = &own;
    return best && !address.is_link_local() ? find(best->ifindex) : nullptr;
}

Host take_snapshot(const std::vector<Address>& targets) {
    Netlink route(NETLINK_ROUTE);
    auto links = dump_links();
    note_xdp_abilities(links);
    Host host{.addresses = dump_addresses(links)};
    for (auto& [ifindex, link] : links) {
        link.strips_tags = link.is_ethernet && strips_tags(route, link.name);
        host.links[link.name] = link;
    }
    note_rules(host);
    const auto objects = targets.empty() ? NextHopObjects{} : list_next_hop_objects();
    for (const auto& address : targets)
        if (ask_egress(route, host, objects, address))
            host.reachable.insert(address);
    return host;
}

const Link* egress_to(const Host& host, const Address& address) {
    Netlink route(NETLINK_ROUTE);
    return ask_egress(route, host, list_next_hop_objects(), address);
}

std::set<uint32_t> filter_priorities(unsigned ifindex, uint32_t parent) {
    std::set<uint32_t> priorities;
    const tcmsg header{.tcm_ifindex = static_cast<int>(ifindex), .tcm_parent = parent};
    Netlink(NETLINK_ROUTE).ask(Request(RTM_GETTFILTER, NLM_F_DUMP, header), [&](const nlmsghdr& reply) {
        priorities.insert(header_of<tcmsg>(reply).tcm_info >> 16); // the low half is the protocol
    });
    return priorities;
}

std::set<uint32_t> ingress_filter_priorities(unsigned ifindex) {
    return filter_priorities(ifindex, TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS));
}

bool has_routes(int family, uint32_t table) {
    bool found = false;
    Netlink(NETLINK_ROUTE).ask(route_dump_request(family, table), [&](const nlmsghdr& reply) {
        found |= Attributes(reply, sizeof(rtmsg)).number<uint32_t>(RTA_TABLE) == table;
    });
    return found;
}

} // namespace srv6::host
