// SPDX-License-Identifier: Apache-2.0
#include "agent/host/own_link.h"

#include <algorithm>
#include <fstream>
#include <net/if.h>
#include <netinet/in.h>
#include <set>
#include <sys/ioctl.h>

#include <linux/ethtool.h>
#include <linux/fib_rules.h>
#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <linux/veth.h>

#include "agent/host/netfilter_links.h"
#include "agent/host/netlink.h"
#include "common/error.h"

namespace srv6::host {
namespace {

constexpr uint32_t own_table = 21110;
constexpr uint32_t rule_priority = 32765; // just before the main table
// Past any port's, and within what the programs can fragment.
constexpr uint32_t mtu = 16000;

void bring_up(Netlink& route, const std::string& name, const std::string& attributes) {
    const auto ipv4 =
        number_attribute(IPV4_DEVCONF_FORWARDING, 1) + number_attribute(IPV4_DEVCONF_RP_FILTER, 0);
    const auto families =
        attribute(AF_INET, attribute(IFLA_INET_CONF, ipv4)) +
        attribute(AF_INET6, attribute(IFLA_INET6_ADDR_GEN_MODE, bytes_of<uint8_t>(IN6_ADDR_GEN_MODE_NONE)));
    const int ifindex = static_cast<int>(if_nametoindex(name.c_str()));
    must(route.ask(Request(RTM_SETLINK, 0, ifinfomsg{.ifi_index = ifindex}, attributes)
                       .with(IFLA_AF_SPEC, families)),
         "configure", name);
    // These have no netlink form. They matter only where the namespace's defaults differ.
    std::ofstream("/proc/sys/net/ipv6/conf/" + name + "/disable_ipv6") << 0;
    std::ofstream("/proc/sys/net/ipv6/conf/" + name + "/forwarding") << 1;
    constexpr unsigned flags = IFF_UP | IFF_NOARP;
    must(route.ask(Request(
             RTM_SETLINK, 0,
             ifinfomsg{.ifi_index = ifindex, .ifi_flags = flags, .ifi_change = flags | IFF_MULTICAST})),
         "bring up", name);
}

int change_route(Netlink& route, uint16_t type, const OwnRoute& own, unsigned ifindex) {
    const auto& address = own.prefix.address;
    const rtmsg header{.rtm_family = static_cast<uint8_t>(address.family),
                       .rtm_dst_len = static_cast<uint8_t>(own.prefix.length),
                       .rtm_protocol = RTPROT_STATIC,
                       .rtm_type = static_cast<uint8_t>(own.is_exception ? RTN_THROW : RTN_UNICAST)};
    const uint16_t flags = type == RTM_NEWROUTE ? NLM_F_CREATE | NLM_F_REPLACE : 0;
    Request request(type, flags, header, number_attribute(RTA_TABLE, own_table));
    if (!own.is_exception)
        request.with(RTA_OIF, bytes_of<uint32_t>(ifindex));
    request.with(RTA_DST, address.octets());
    return route.ask(request);
}

// "iif lo" is the kernel's way to say "sent by this node".
void set_rule(Netlink& route, int family, bool wanted) {
    const int error = route.ask(
        Request(wanted ? RTM_NEWRULE : RTM_DELRULE, wanted ? NLM_F_CREATE | NLM_F_EXCL : 0,
                fib_rule_hdr{.family = static_cast<uint8_t>(family), .action = FR_ACT_TO_TBL},
                number_attribute(FRA_TABLE, own_table) + number_attribute(FRA_PRIORITY, rule_priority) +
                    text_attribute(FRA_IIFNAME, "lo")));
    must(error == EEXIST || error == ENOENT ? 0 : error, "change",
         "the routing rule for the node's own traffic");
}

std::set<OwnRoute> present_routes(Netlink& route, int family) {
    std::set<OwnRoute> found;
    route.ask(
        Request(RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = static_cast<uint8_t>(family)},
                number_attribute(RTA_TABLE, own_table)),
        [&](const nlmsghdr& reply) {
            const auto& header = header_of<rtmsg>(reply);
            const Attributes attributes(reply, sizeof header);
            const Address address{family, from_bytes<decltype(Address::bytes)>(attributes.bytes(RTA_DST))};
            if (attributes.number<uint32_t>(RTA_TABLE) == own_table && !(header.rtm_flags & RTM_F_CLONED))
                found.insert(OwnRoute{.prefix = {address, header.rtm_dst_len},
                                      .is_exception = header.rtm_type == RTN_THROW});
        });
    return found;
}

bool has_rule(Netlink& route, int family) {
    bool found = false;
    route.ask(Request(RTM_GETRULE, NLM_F_DUMP, fib_rule_hdr{.family = static_cast<uint8_t>(family)}),
              [&](const nlmsghdr& reply) {
                  found |= Attributes(reply, sizeof(fib_rule_hdr)).number<uint32_t>(FRA_TABLE) == own_table;
              });
    return found;
}

} // namespace

bool is_own_link(const std::string& name) {
    return name == kernel_end || name == dataplane_end || netfilter_table_of(name).has_value();
}

void create_pair(const PairEnd& kernel, const PairEnd& dataplane) {
    Netlink route(NETLINK_ROUTE);
    const auto end = [](const PairEnd& each) {
        return text_attribute(IFLA_IFNAME, each.name) + number_attribute(IFLA_MTU, mtu);
    };
    const auto peer = attribute(VETH_INFO_PEER, std::string(bytes_of(ifinfomsg{})) + end(dataplane));
    const int error = route.ask(
        Request(RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, ifinfomsg{}, end(kernel))
            .with(IFLA_LINKINFO, text_attribute(IFLA_INFO_KIND, "veth") + attribute(IFLA_INFO_DATA, peer)));
    must(error == EEXIST ? 0 : error, "create the veth pair", kernel.name);
    bring_up(route, kernel.name, kernel.attributes);
    bring_up(route, dataplane.name, dataplane.attributes);
}

void remove_pair(const Link& either_end) {
    const ifinfomsg header{.ifi_index = static_cast<int>(either_end.ifindex)};
    const int error = Netlink(NETLINK_ROUTE).ask(Request(RTM_DELLINK, 0, header));
    must(error == ENODEV ? 0 : error, "delete", either_end.name);
}

void create_own_link(const std::string& alias) {
    create_pair({kernel_end, attribute(IFLA_IFALIAS, alias)},
                {dataplane_end, number_attribute(IFLA_GSO_MAX_SEGS, 1)});
}

void turn_own_offload_off() {
    ethtool_value off{.cmd = ETHTOOL_STXCSUM};
    ifreq request{};
    std::string_view(dataplane_end).copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&off);
    checked(ioctl(Netlink(NETLINK_ROUTE).fd(), SIOCETHTOOL, &request), "turn checksum offload off on",
            dataplane_end);
}

void set_own_routes(const Link& kernel_link, const std::vector<OwnRoute>& routes) {
    Netlink route(NETLINK_ROUTE);
    for (const int family : {AF_INET, AF_INET6}) {
        auto stale = present_routes(route, family);
        bool needs_rule = false;
        for (const auto& own : routes) {
            if (own.prefix.address.family != family)
                continue;
            needs_rule = true;
            if (stale.erase(own) == 0)
                must(change_route(route, RTM_NEWROUTE, own, kernel_link.ifindex), "add a route to",
                     own.prefix.text());
            // A route of the other kind to this prefix has just been replaced.
            stale.erase(OwnRoute{.prefix = own.prefix, .is_exception = !own.is_exception});
        }
        set_rule(route, family, needs_rule);
        for (const auto& own : stale)
            change_route(route, RTM_DELROUTE, own, kernel_link.ifindex);
    }
}

bool has_own_routes(const std::vector<OwnRoute>& routes) {
    Netlink route(NETLINK_ROUTE);
    return std::ranges::all_of(std::array{AF_INET, AF_INET6}, [&](int family) {
        std::set<OwnRoute> wanted;
        std::ranges::copy_if(routes, std::inserter(wanted, wanted.end()),
                             [&](const OwnRoute& own) { return own.prefix.address.family == family; });
        const bool needs_rule = !wanted.empty();
        return present_routes(route, family) == wanted && has_rule(route, family) == needs_rule;
    });
}

void remove_own_link(const Link& kernel_link) {
    set_own_routes(kernel_link, {});
    remove_pair(kernel_link);
}

} // namespace srv6::host
