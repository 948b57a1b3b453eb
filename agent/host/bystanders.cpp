// SPDX-License-Identifier: Apache-2.0
#include "agent/host/bystanders.h"

#include <algorithm>
#include <array>
#include <netinet/in.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/xfrm.h>

#include <fmt/core.h>

#include "agent/host/host.h"
#include "common/error.h"
#include "common/file.h"

namespace srv6::host {
namespace {

bool has_protocol(int protocol) {
    return static_cast<bool>(Fd(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol)));
}

enum class Traffic { forwarded, own };

bool sees(Traffic traffic, uint8_t chain_family, uint32_t hook, int family) {
    if (chain_family == NFPROTO_NETDEV)
        return true;
    const bool is_of_family =
        chain_family == NFPROTO_INET || chain_family == (family == AF_INET ? NFPROTO_IPV4 : NFPROTO_IPV6);
    const bool is_for_own = hook == NF_INET_LOCAL_IN || hook == NF_INET_LOCAL_OUT;
    return is_of_family && is_for_own == (traffic == Traffic::own);
}

std::string chain_that_sees(Traffic traffic, int family) {
    std::string found;
    const auto consider = [&](const nlmsghdr& reply) {
        const Attributes attributes(reply, sizeof(nfgenmsg));
        const uint32_t hook = ntohl(attributes.nested(NFTA_CHAIN_HOOK).number<uint32_t>(NFTA_HOOK_HOOKNUM));
        if (found.empty() && attributes.has(NFTA_CHAIN_HOOK) &&
            sees(traffic, header_of<nfgenmsg>(reply).nfgen_family, hook, family))
            found =
                fmt::format("the netfilter chain {} of table {}", in_quotes(attributes.text(NFTA_CHAIN_NAME)),
                            in_quotes(attributes.text(NFTA_CHAIN_TABLE)));
    };
    if (has_protocol(NETLINK_NETFILTER))
        dump_whole(NETLINK_NETFILTER,
                   Request(NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETCHAIN, NLM_F_DUMP, nfgenmsg{}),
                   "the netfilter chains", consider);
    return found;
}

} // namespace

std::string nftables_chain(int family) {
    return chain_that_sees(Traffic::forwarded, family);
}

std::string nftables_chain_of_own_packets(int family) {
    return chain_that_sees(Traffic::own, family);
}

std::string ipsec_policy() {
    if (!has_protocol(NETLINK_XFRM))
        return "";
    bool has_policy = false;
    Netlink xfrm(NETLINK_XFRM);
    const int error = xfrm.ask(Request(XFRM_MSG_GETSPDINFO, 0, uint32_t{}), [&](const nlmsghdr& reply) {
        const auto counts = Attributes(reply, sizeof(uint32_t)).number<xfrmu_spdinfo>(XFRMA_SPD_INFO);
        has_policy = counts.fwdcnt > 0 || counts.outcnt > 0;
    });
    if (error != 0)
        throw Error::system("count", "the IPsec policies", error);
    xfrm.ask(Request(XFRM_MSG_GETDEFAULT, 0, uint32_t{}), [&](const nlmsghdr& reply) {
        const auto& defaults = header_of<xfrm_userpolicy_default>(reply);
        has_policy |= defaults.fwd == XFRM_USERPOLICY_BLOCK || defaults.out == XFRM_USERPOLICY_BLOCK;
    });
    return has_policy ? "an IPsec policy" : "";
}

std::vector<Netlink> follow_filters() {
    std::vector<Netlink> sockets;
    if (has_protocol(NETLINK_NETFILTER))
        sockets.emplace_back(NETLINK_NETFILTER).subscribe(NFNLGRP_NFTABLES);
    if (has_protocol(NETLINK_XFRM))
        sockets.emplace_back(NETLINK_XFRM).subscribe(XFRMNLGRP_POLICY);
    return sockets;
}

// The listed qdiscs queue fairly or not at all. Any other is there to shape.
bool is_shaper(std::string_view qdisc) {
    constexpr std::array<std::string_view, 7> defaults{"noqueue", "noop", "pfifo_fast", "pfifo",
                                                       "mq",      "fq",   "fq_codel"};
    return std::ranges::count(defaults, qdisc) == 0;
}

// The link names only its root. Under mq, each queue has a qdisc of its own.
std::string read_qdisc(unsigned ifindex) {
    std::string qdisc;
    Netlink(NETLINK_ROUTE)
        .ask(Request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)}),
             [&](const nlmsghdr& reply) { qdisc = Attributes(reply, sizeof(ifinfomsg)).text(IFLA_QDISC); });
    if (qdisc != "mq")
        return qdisc;
    const auto consider = [&](const nlmsghdr& reply) {
        const auto& header = header_of<tcmsg>(reply);
        const std::string kind(Attributes(reply, sizeof header).text(TCA_KIND));
        if (header.tcm_ifindex == static_cast<int>(ifindex) && header.tcm_parent != TC_H_INGRESS &&
            is_shaper(kind))
            qdisc = kind;
    };
    dump_whole(NETLINK_ROUTE, Request(RTM_GETQDISC, NLM_F_DUMP, tcmsg{}), "the qdiscs", consider);
    return qdisc;
}

std::string egress_filter(unsigned ifindex) {
    constexpr uint32_t of_root_qdisc = 0;
    const bool has_filter = !filter_priorities(ifindex, TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS)).empty() ||
                            !filter_priorities(ifindex, of_root_qdisc).empty();
    return has_filter ? "an egress tc filter" : "";
}

std::string ingress_filter(unsigned ifindex, uint32_t ours) {
    auto priorities = ingress_filter_priorities(ifindex);
    priorities.erase(ours);
    return priorities.empty() ? "" : "an ingress tc filter";
}

bool filters_reverse_paths(const std::string& interface) {
    const auto is_on = [](const std::string& name) {
        const auto value = read_file("/proc/sys/net/ipv4/conf/" + name + "/rp_filter");
        return value && !value->starts_with('0');
    };
    return is_on("all") || is_on(interface);
}

std::string legacy_iptables_table(int family) {
    const auto names = read_file(family == AF_INET ? "/proc/thread-self/net/ip_tables_names"
                                                   : "/proc/thread-self/net/ip6_tables_names");
    if (!names || names->empty())
        return "";
    return "the legacy iptables table " + in_quotes(split(*names, '\n').front());
}

} // namespace srv6::host
