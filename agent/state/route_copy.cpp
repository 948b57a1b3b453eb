// SPDX-License-Identifier: Apache-2.0
// The copy of the kernel's routing, and the transit that is forwarded from it, as state.
#include <algorithm>

#include <fmt/core.h>

#include "agent/state/state.h"

namespace srv6::state {
namespace {

using yang::Node;

const char* family_name(int family) {
    return family == AF_INET ? "ipv4" : "ipv6";
}

const char* copy_state_name(const routing::Status::Table& table) {
    if (table.is_copied)
        return "copied";
    return table.is_too_large ? "too-large" : "loading";
}

void add_table(Node copy, const routing::Status::Table& table) {
    const Node entry =
        copy.add_entry("table", {family_name(table.id.family), std::to_string(table.id.number)});
    entry.set("state", copy_state_name(table));
    entry.set("routes", table.routes);
}

void add_transit(Node transit, const Sources& sources) {
    const auto& copy = sources.route_copy;
    for (const auto& interface : sources.plan.interfaces) {
        if (!interface.attach || interface.rule.transit == intent::Transit::off)
            continue;
        const auto obstacles = copy.transit_obstacles.find(interface.link->ifindex);
        for (const int family : {AF_INET, AF_INET6}) {
            auto reason = copy.problem;
            if (reason.empty() && obstacles != copy.transit_obstacles.end())
                reason = obstacles->second.at(FAMILY_PLACE(family));
            const Node entry = transit.add_entry("ingress", {interface.name, family_name(family)});
            entry.set("forwarded-by", reason.empty() ? "dataplane" : "kernel");
            if (!reason.empty())
                entry.set("reason", reason);
        }
    }
    for (const auto& [name, bystander] : copy.filtered_links)
        transit.add_entry("egress", {name}).set("reason", bystander + " would miss the packets");
    set_counter(transit, sources.counters.at(COUNTER_TRANSIT));
}

} // namespace

void add_route_copy(Node status, const Sources& sources) {
    const auto& found = sources.route_copy;
    const Node copy = status.container("route-copy");
    copy.set_flag("live", found.problem.empty());
    if (!found.problem.empty())
        copy.set("problem", found.problem);
    copy.set("routes", found.routes());
    copy.set("next-hops", found.next_hops);
    copy.set("map-size", found.map_bytes);
    copy.set("map-used", found.used_bytes);
    copy.set("restarts", found.restarts);
    copy.set("audits", found.audits);
    copy.set("repairs", found.repairs);
    if (found.repairs > 0)
        copy.set("last-repair", found.last_repair);
    for (const auto& table : found.tables) {
        add_table(copy, table);
        if (table.is_too_large)
            status.set("warning",
                       fmt::format("IPv{} table {} is past the memory budget, so its packets ask the kernel; "
                                   "raise dataplane/route-copy/memory",
                                   table.id.family == AF_INET ? 4 : 6, table.id.number));
    }
    for (const auto& reason : ask_reasons) {
        const Node entry = copy.add_entry("asked-kernel", {reason.name});
        entry.set("description", reason.description);
        entry.set("packets", sources.counters.at(COUNTER_ASKED(reason.code)).packets);
    }
    if (std::ranges::any_of(sources.plan.interfaces,
                            [](const auto& each) { return each.rule.transit != intent::Transit::off; }))
        add_transit(status.container("transit"), sources);
}

} // namespace srv6::state
