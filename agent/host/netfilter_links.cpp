// SPDX-License-Identifier: Apache-2.0
#include "agent/host/netfilter_links.h"

#include <fstream>
#include <net/if.h>

#include <linux/rtnetlink.h>

#include "agent/host/netlink.h"
#include "agent/host/own_link.h"

namespace srv6::host {
namespace {

constexpr std::string_view kernel_end_prefix = "srv6t";
constexpr std::string_view dataplane_end_prefix = "srv6d";

// On a link with no address, Linux takes a loose rp_filter for a strict one.
void add_token_address(const std::string& name) {
    constexpr std::array<uint8_t, 4> address{127, 0, 0, 2};
    const ifaddrmsg header{.ifa_family = AF_INET,
                           .ifa_prefixlen = 32,
                           .ifa_scope = RT_SCOPE_HOST,
                           .ifa_index = if_nametoindex(name.c_str())};
    must(Netlink(NETLINK_ROUTE)
             .ask(Request(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, header)
                      .with(IFA_LOCAL, bytes_of(address))),
         "add an address to", name);
}

void create_netfilter_link(uint32_t table) {
    constexpr Mac mac NETFILTER_LINK_MAC;
    const auto name = netfilter_kernel_end(table);
    create_pair({name, attribute(IFLA_ADDRESS, bytes_of(mac))}, {netfilter_dataplane_end(table), ""});
    add_token_address(name);
    // A tenant may use an address that the node has in another table.
    std::ofstream("/proc/sys/net/ipv4/conf/" + name + "/accept_local") << 1;
}

} // namespace

std::string netfilter_kernel_end(uint32_t table) {
    return std::string(kernel_end_prefix) + std::to_string(table);
}

std::string netfilter_dataplane_end(uint32_t table) {
    return std::string(dataplane_end_prefix) + std::to_string(table);
}

std::optional<uint32_t> netfilter_table_of(const std::string& name) {
    for (const auto prefix : {kernel_end_prefix, dataplane_end_prefix})
        if (name.starts_with(prefix))
            return parse_number<uint32_t>(name.substr(prefix.size()));
    return std::nullopt;
}

bool create_netfilter_links(const std::set<uint32_t>& tables, const Host& host) {
    bool has_created = false;
    for (const uint32_t table : tables) {
        if (host.is_up(netfilter_kernel_end(table)))
            continue;
        create_netfilter_link(table);
        has_created = true;
    }
    return has_created;
}

void remove_netfilter_links_but(const std::set<uint32_t>& tables, const Host& host) {
    constexpr Mac mac NETFILTER_LINK_MAC;
    for (const auto& [name, link] : host.links)
        if (const auto table = netfilter_table_of(name); table && link.mac == mac && !tables.contains(*table))
            remove_pair(link);
}

} // namespace srv6::host
