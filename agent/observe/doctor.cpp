// SPDX-License-Identifier: Apache-2.0
// What about the host would keep a config from working, and how to mend it.
#include <algorithm>
#include <sys/utsname.h>

#include <linux/if_ether.h>
#include <linux/netlink.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/compile/headers.h"
#include "agent/compile/paths.h"
#include "agent/host/route_messages.h"
#include "agent/intent/compression.h"
#include "agent/observe/following.h"
#include "agent/observe/leaks.h"
#include "agent/observe/observe.h"
#include "agent/state/bypass.h"

namespace srv6::observe {
namespace {

constexpr uint32_t usual_mtu = 1500;
constexpr uint32_t least_ipv6_mtu = 1280;

class Doctor {
public:
    explicit Doctor(const state::Sources& sources)
        : sources_(sources), intent_(sources.intent), host_(sources.host), plan_(sources.plan) {}

    Json run(const std::optional<std::vector<std::string>>& drift) {
        utsname system{};
        uname(&system);
        check("kernel", fmt::format("Linux {}", system.release), [&] { kernel(system.release); });
        check("sysctls", "forwarding is on where the config needs it", [&] { sysctls(); });
        check("interfaces", "all are there and up", [&] { interfaces(); });
        check("offloads", "none is in the way", [&] { offloads(); });
        check("routes", "first segments and lookup tables have routes", [&] { routes(); });
        check("lookups", "they find what Linux's own forwarding does", [&] { lookups(); });
        check("mtu", "links have room for the outer headers", [&] { mtu(); });
        check("leaks", "Linux takes no packet around its policy or out of its table", [&] { leaks(); });
        check("netfilter", "no packet skips a filter unannounced", [&] { netfilter(); });
        if (intent_.follows_kernel)
            check("follow-kernel", "the dataplane runs all of the kernel's seg6 routes",
                  [&] { following(); });
        check("foreign-programs", "none runs before srv6ctl's", [&] { foreign_programs(); });
        if (drift)
            check("dataplane", "it matches the config", [&] { dataplane(*drift); });
        return {{"finding", findings_}};
    }

private:
    // Runs `examine`, and reports `if_well` if that has reported nothing.
    void check(const char* name, const std::string& if_well, const std::function<void()>& examine) {
        const size_t before = findings_.size();
        check_ = name;
        examine();
        if (findings_.size() == before)
            findings_.push_back({{"check", name}, {"status", "ok"}, {"detail", if_well}});
    }

    void report(const char* status, const std::string& detail, const std::string& fix) {
        findings_.push_back({{"check", check_}, {"status", status}, {"detail", detail}, {"fix", fix}});
    }

    // The FIB lookup by table came with 6.5, and was backported to 6.1.
    void kernel(const char* release) {
        const auto parts = split(release, '.');
        const auto number = [&](size_t i) {
            return i < parts.size() ? std::strtol(std::string(parts[i]).c_str(), nullptr, 10) : 0;
        };
        const std::pair version(number(0), number(1));
        if (version < std::pair(6L, 5L) && version != std::pair(6L, 1L))
            report("error", fmt::format("Linux {} cannot look routes up by table", release),
                   "install Debian 12's Linux 6.1, or 6.5 or later");
    }

    void sysctls() {
        for (const auto& [cause, command] : compile::forwarding_faults(intent_, host_, plan_))
            report("error", cause, command);
    }

    void interfaces() {
        for (const auto& each : plan_.interfaces) {
            const auto name = printable(each.name);
            if (!each.link)
                report("warning", name + " does not exist", "create it, or correct its name in the config");
            else if (!each.attach)
                report("error", name + " is not an Ethernet interface, a tun or a tunnel with one far end",
                       "remove it from the config");
            else if (!each.link->is_up)
                report("warning", name + " is down, or has no carrier",
                       fmt::format("ip link set {} up", shell_word(each.name)));
            if (each.misses_frames)
                report("error", name + " takes only frames for its own MAC",
                       fmt::format("ip link set {} promisc on", shell_word(each.name)));
        }
    }

    void offloads() {
        if (intent_.forwards() && !plan_.has_own_link)
            report("warning",
                   fmt::format("{} is another instance's, so GSO packets that must be segmented are dropped",
                               host::kernel_end),
                   "give each instance a network namespace, or turn GRO and the senders' TSO off");
        for (const auto& each : plan_.interfaces) {
            const bool is_veth = each.link && each.link->kind == "veth";
            if (each.hides_tags && (each.rule.mode == intent::Mode::xdp ||
                                    (each.rule.mode == intent::Mode::automatic && !is_veth)))
                report("warning", printable(each.name) + " hides VLAN tags from XDP, so tc does the work",
                       fmt::format("ethtool -K {} rxvlan off", shell_word(each.name)));
            if (is_veth && each.rule.mode == intent::Mode::xdp)
                report("warning",
                       printable(each.name) +
                           " is a veth under XDP, which breaks TCP if the far end offloads checksums",
                       "run 'ethtool -K PEER tx off' at the far end, or use mode auto");
        }
    }

    // Pairs of a family and a table. Table 0 means that a SID names none.
    std::set<std::pair<int, uint32_t>> tables_of_sids() const {
        std::set<std::pair<int, uint32_t>> tables;
        for (const auto& locator : intent_.locators)
            for (const auto& sid : locator.sids)
                tables.insert({{AF_INET, sid.table4}, {AF_INET6, sid.table6}});
        return tables;
    }

    void routes() {
        for (const auto& target : compile::routed_targets(intent_))
            if (!compile::is_reachable(target, intent_, host_))
                report("error", fmt::format("there is no route to {}, or its link is down", target.text()),
                       fmt::format("ip -6 route add {} via NEXT-HOP", target.text()));
        std::set<std::pair<int, uint32_t>> steered;
        for (const auto& rule : intent_.steering)
            steered.insert(
                {rule.destination.address.family, rule.table == 0 ? host::main_table : rule.table});
        for (const auto& [family, table] : tables_of_sids()) {
            if (table == 0 || steered.contains({family, table}) || host::has_routes(family, table))
                continue;
            const int version = family == AF_INET ? 4 : 6;
            report("warning",
                   fmt::format("table {} has no IPv{} route, so its SIDs drop that traffic", table, version),
                   fmt::format("ip -{} route add PREFIX via NEXT-HOP table {}", version, table));
        }
    }

    // Reports only the first such route, since a routing daemon may have given an MTU to a whole table.
    void unlocked_mtu(int family, uint32_t table) {
        std::optional<host::RouteMessage> found;
        host::Netlink(NETLINK_ROUTE).ask(host::route_dump_request(family, table), [&](const nlmsghdr& reply) {
            if (found)
                return;
            const auto route = host::parse_route(reply);
            if (route && route->table == table && route->way.mtu != 0 && !route->has_locked_mtu)
                found = route;
        });
        if (found)
            report("warning",
                   fmt::format(
                       "the route to {} in table {} has mtu {}, which packets that ask the kernel ignore",
                       found->prefix.text(), table, found->way.mtu),
                   fmt::format("give the route 'mtu lock {}'", found->way.mtu));
    }

    void lookups() {
        auto tables = tables_of_sids();
        // By family. A rule with other selectors makes packets ask the kernel even while srv6d runs.
        std::map<int, bool> has_selectors;
        for (const int family : {AF_INET, AF_INET6}) {
            tables.insert({family, host::main_table});
            const auto rules = host::list_rules(family);
            has_selectors[family] = std::ranges::any_of(rules, &host::RoutingRule::has_other_selectors);
            if (const auto rule = std::ranges::find_if(rules, &host::RoutingRule::has_mark);
                rule != rules.end())
                report("warning",
                       fmt::format("the IPv{} routing rule of priority {} matches on a mark, and srv6ctl's "
                                   "lookups have none",
                                   family == AF_INET ? 4 : 6, rule->priority),
                       "if it is meant for srv6ctl's packets, match on addresses or the interface");
        }
        for (const auto& [family, table] : tables)
            if (table != 0 && (!sources_.is_daemon || has_selectors.at(family)))
                unlocked_mtu(family, table);
    }

    // The most that outer headers add on each link.
    std::map<const host::Link*, uint32_t> overheads() const {
        std::map<Address, uint32_t> by_first_segment;
        const auto add = [&](std::span<const Address> segments, bool reduced, bool carries_frames) {
            if (segments.empty())
                return;
            const uint32_t overhead =
                compile::build_encap({}, segments, reduced).len + (carries_frames ? ETH_HLEN : 0);
            auto& most = by_first_segment[segments.front()];
            most = std::max(most, overhead);
        };
        std::map<const host::Link*, uint32_t> by_link;
        const auto add_stack = [&](std::span<const Label> labels, bool carries_frames) {
            if (labels.empty())
                return;
            const auto first = plan_.mpls.labels.find(labels[0]);
            if (first == plan_.mpls.labels.end())
                return;
            const uint32_t overhead = labels.size_bytes() + (carries_frames ? ETH_HLEN : 0);
            for (const auto& hop : first->second.hops)
                if (hop.link)
                    by_link[hop.link] = std::max(by_link[hop.link], overhead);
        };
        for (size_t i = 0; i < intent_.policies.size(); i++) {
            const auto& policy = intent_.policies[i];
            const auto& planned = plan_.policies[i];
            const bool carries_frames = policy.headend->payload == intent::Payload::ethernet;
            for (const auto& list : policy.lists) {
                if (const auto compressed = intent::compress(planned.segments_of(list), policy.compression))
                    add(*compressed, policy.headend->reduced, carries_frames);
                add_stack(planned.labels_of(list), carries_frames);
            }
        }
        for (const auto& service : intent_.services)
            add(service.segments, /*reduced=*/false, service.takes(abi::INNER_ETHERNET));
        for (const auto& locator : intent_.locators)
            for (const auto& sid : locator.sids)
                for (const auto& path : sid.paths)
                    add(path.segments, sid.behavior->reduced, /*carries_frames=*/false);
        for (const auto& [segment, overhead] : by_first_segment)
            if (const auto* link = host::egress_to(host_, segment); link && link->name != "lo")
                by_link[link] = std::max(by_link[link], overhead);
        return by_link;
    }

    // Packets are taken to be as large as the narrowest port that sends no outer headers allows, since
    // core links are the wide ones.
    void mtu() {
        const auto needs = overheads();
        uint32_t edge = UINT32_MAX;
        for (const auto& each : plan_.interfaces)
            if (each.attach && !needs.contains(each.link))
                edge = std::min(edge, each.link->mtu);
        if (edge == UINT32_MAX)
            edge = usual_mtu;
        for (const auto& [link, overhead] : needs)
            if (link->mtu < least_ipv6_mtu + overhead)
                report(
                    "error",
                    fmt::format("{} has MTU {}, too little for IPv6's least packet of {} bytes and {} more",
                                printable(link->name), link->mtu, least_ipv6_mtu, overhead),
                    fmt::format("ip link set {} mtu {}", shell_word(link->name),
                                std::max(edge, least_ipv6_mtu) + overhead));
            else if (link->mtu < edge + overhead)
                report("warning",
                       fmt::format("{} has MTU {}, and a packet of {} bytes gains {}", printable(link->name),
                                   link->mtu, edge, overhead),
                       fmt::format("ip link set {} mtu {}", shell_word(link->name), edge + overhead));
    }

    void leaks() {
        for (const auto& leak : find_leaks(sources_))
            report("warning", leak.detail, leak.fix);
    }

    void following() {
        for (const auto& [detail, fix] : check_following(sources_))
            report("warning", detail, fix);
    }

    void netfilter() {
        if (const auto bypass = state::find_bypass(intent_, plan_, host_))
            report("warning", bypass->detail, bypass->fix);
    }

    void foreign_programs() {
        auto attached = sources_.dataplane.attached();
        for (const auto& each : plan_.interfaces) {
            if (!each.attach)
                continue;
            const auto name = printable(each.name);
            const unsigned ifindex = each.link->ifindex;
            if (each.link->foreign_xdp)
                report(
                    each.rule.mode == intent::Mode::xdp ? "error" : "warning",
                    fmt::format("{} has the XDP program {}, so srv6ctl runs under tc", name,
                                *each.link->foreign_xdp),
                    fmt::format("stop what attached it, or: ip link set {} xdp off", shell_word(each.name)));
            for (const auto& program : sources_.dataplane.programs_before_ours(ifindex))
                report("warning",
                       fmt::format("{} has the tcx program {}, which may take packets first", name, program),
                       "make it return TCX_NEXT for them, or attach it after srv6ctl's");
            const auto filters =
                attached[ifindex].clsact ? host::ingress_filter_priorities(ifindex) : std::set<uint32_t>{};
            if (!filters.empty() && *filters.begin() < loader::clsact_priority)
                report("warning",
                       fmt::format("{} has a tc filter of priority {}, which may take packets first", name,
                                   *filters.begin()),
                       fmt::format("give it a priority above {}", loader::clsact_priority));
        }
    }

    void dataplane(const std::vector<std::string>& drift) {
        if (sources_.header.revision == 0)
            report("warning", "no config has been applied", "srv6ctl apply -f PATH");
        for (const auto& found : drift)
            report("error", found, "srv6ctl export | srv6ctl apply -f -");
        if (sources_.dataplane.pins_are_transient())
            report("warning", "the bpffs is in a private mount namespace, and forwarding ends with that",
                   "mount the host's bpffs on the state folder's bpf/");
        if (const auto& source = sources_.activity.source; source && !source->error.empty())
            report("error", printable(source->path) + " is not in force",
                   "see the error in 'srv6ctl status'");
    }

    const state::Sources& sources_;
    const intent::Intent& intent_;
    const host::Host& host_;
    const compile::Plan& plan_;
    const char* check_ = "";
    Json findings_ = Json::array();
};

} // namespace

Json diagnose(const state::Sources& sources, const std::optional<std::vector<std::string>>& drift) {
    return Doctor(sources).run(drift);
}

} // namespace srv6::observe
