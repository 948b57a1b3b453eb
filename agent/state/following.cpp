// SPDX-License-Identifier: Apache-2.0
// The kernel's seg6 routes that the dataplane runs, and what it leaves to the kernel, as state.
#include <algorithm>

#include <fmt/core.h>

#include "agent/state/state.h"
#include "common/text.h"

namespace srv6::state {
namespace {

using routing::Ledger;
using yang::Node;

// By name and FAMILY_PLACE(). While the copy is not live, that is every interface's obstacle.
auto ingress_obstacles(const Sources& sources) {
    const auto& copy = sources.route_copy;
    auto obstacles = copy.following_obstacles;
    for (const auto& interface : sources.plan.interfaces) {
        if (!interface.is_routed())
            continue;
        if (interface.link->is_bare)
            obstacles[interface.name].fill({"it has no Ethernet header"});
        else if (interface.has_netfilter())
            obstacles[interface.name].fill({"it has 'netfilter: true'"});
        else if (!copy.problem.empty())
            obstacles[interface.name].fill({copy.problem});
    }
    return obstacles;
}

bool all_bypass_filters(const Sources& sources) {
    return std::ranges::all_of(sources.plan.interfaces, [](const compile::InterfacePlan& each) {
        return !each.is_routed() || each.rule.bypasses_filters.value_or(false);
    });
}

// A VRF has no setting of its own: it is the port that a packet came in on that bypasses filters.
bool is_overridden(const routing::Status::Obstacle& obstacle, const Sources& sources) {
    return obstacle.is_filter && all_bypass_filters(sources);
}

void add_ingresses(Node following, const Sources& sources) {
    for (const auto& [name, by_family] : ingress_obstacles(sources)) {
        for (const int family : {AF_INET, AF_INET6}) {
            const auto& obstacle = by_family.at(FAMILY_PLACE(family));
            const bool is_clear = obstacle.text.empty() || is_overridden(obstacle, sources);
            const Node entry = following.add_entry("ingress", {name, family == AF_INET ? "ipv4" : "ipv6"});
            entry.set("forwarded-by", is_clear ? "dataplane" : "kernel");
            if (is_clear)
                continue;
            entry.set("reason", obstacle.text);
            entry.set_flag("is-filter", obstacle.is_filter);
        }
    }
}

void add_summary(Node following, const Ledger::Summary& summary) {
    following.set("sids", summary.sids);
    following.set("segment-lists", summary.lists);
    following.set("routes", summary.routes);
    for (const auto& [reason, left] : summary.left) {
        const Node entry = following.add_entry("left-routes", {reason});
        entry.set("routes", left.routes);
        entry.set("example", routing::describe(left.example));
    }
}

// The links that are up, and that a filter closes as egresses.
std::map<std::string, std::string> filtered_egresses(const Sources& sources) {
    if (all_bypass_filters(sources))
        return {};
    auto filtered = sources.route_copy.filtered_links;
    std::erase_if(filtered, [&](const auto& each) { return !sources.host.is_up(each.first); });
    return filtered;
}

} // namespace

std::vector<Ledger::Entry> kernel_routes(const Sources& sources, Ledger::Kind kind) {
    const auto& ledger = sources.route_copy.ledger;
    return ledger ? ledger->entries(kind) : std::vector<Ledger::Entry>();
}

std::string kernel_policy_name(const Ledger::Entry& list) {
    return fmt::format("kernel-{}", list.id);
}

std::vector<Hindrance> hindrances_to_following(const Sources& sources) {
    if (!sources.is_daemon)
        return {{"srv6d is not running, so the kernel runs all its seg6 routes itself",
                 "systemctl enable --now srv6d"}};
    constexpr const char* bypass =
        "to bypass that, use 'srv6ctl accelerate --force', or give the ingress 'bypass-filters: true'";
    // By obstacle and FAMILY_PLACE(), since one firewall holds all interfaces back.
    std::map<std::pair<std::string, int>, std::vector<std::string>> names;
    for (const auto& [name, by_family] : ingress_obstacles(sources))
        for (const int place : {0, 1})
            if (const auto& obstacle = by_family.at(place);
                obstacle.is_filter && !is_overridden(obstacle, sources))
                names[{obstacle.text, place}].push_back(printable(name));
    std::vector<Hindrance> found;
    for (const auto& [key, held_back] : names)
        found.push_back({fmt::format("IPv{} on seg6 routes from {} stays with the kernel, since {}",
                                     key.second == 0 ? 4 : 6, join(held_back, ", "), key.first),
                         bypass});
    for (const auto& [name, bystander] : filtered_egresses(sources))
        found.push_back(
            {fmt::format("what seg6 routes send to {} stays with the kernel, since {} would miss the packets",
                         printable(name), bystander),
             bypass});
    return found;
}

void add_following(Node status, const Sources& sources) {
    const Node following = status.container("follow-kernel");
    const auto& ledger = sources.route_copy.ledger;
    add_summary(following, ledger ? ledger->summary() : Ledger::Summary{});
    add_ingresses(following, sources);
    for (const auto& [name, bystander] : filtered_egresses(sources))
        following.add_entry("egress", {name}).set("reason", bystander + " would miss the packets");
    for (const auto& reason : left_reasons) {
        const Node entry = following.add_entry("left-packets", {reason.name});
        entry.set("description", reason.description);
        entry.set("packets", sources.counters.at(COUNTER_LEFT(reason.code)).packets);
    }
    for (const auto& [detail, fix] : hindrances_to_following(sources))
        status.set("warning", detail + "; " + fix);
}

void add_kernel_policies(Node policies, const Sources& sources) {
    for (const auto& list : kernel_routes(sources, Ledger::Kind::lists)) {
        const Node entry = policies.add_entry("kernel-policy", {kernel_policy_name(list)});
        entry.set("headend-behavior", list.route->behavior());
        for (const auto& segment : list.route->segments())
            entry.set("segment", segment.text());
        entry.set("routes", list.routes);
        if (!list.left_because.empty())
            entry.set("left-to-kernel", routing::why_left(list));
        if (list.traffic)
            set_counter(entry, *list.traffic);
    }
}

} // namespace srv6::state
