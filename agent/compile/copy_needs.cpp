// SPDX-License-Identifier: Apache-2.0
// Which of the kernel's routing a set of tables looks into.
#include <algorithm>
#include <bit>

#include "agent/compile/compiler.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

void add_table(routing::Needs& needs, int family, uint32_t table) {
    if (table != TABLE_BY_RULES)
        needs.tables.insert({family, table});
    else if (family == AF_INET)
        needs.routes_ipv4_by_rules = true;
}

void add_station(routing::Needs& needs, const abi::next_hop& hop) {
    if (hop.family == 0 && hop.name != 0)
        needs.tagged_stations.insert(
            {hop.ifindex, routing::station_address(from_bytes<Mac>(bytes_of(hop.macs)))});
}

// A path with an interface needs only its neighbour.
void add_sid_paths(routing::Needs& needs, const abi::sid& sid, const loader::Tables& tables) {
    for (const auto& path : std::span(tables.paths).subspan(sid.paths.first, sid.paths.count)) {
        if (path.via.ifindex != 0)
            continue;
        add_table(needs, path.via.family == AF_INET ? AF_INET : AF_INET6, path.table);
        if (path.via.family == 0 && path.encap.len == 0 && sid.flags & abi::SID_TAKES_IPV4)
            add_table(needs, AF_INET, path.table);
    }
}

void add_sid(routing::Needs& needs, const abi::sid& sid, const loader::Tables& tables) {
    switch (sid.behavior) {
    case abi::BEHAVIOR_END:
    case abi::BEHAVIOR_END_DT:
        add_table(needs, AF_INET6, sid.table6);
        if (sid.flags & abi::SID_TAKES_IPV4)
            add_table(needs, AF_INET, sid.table4);
        break;
    case abi::BEHAVIOR_END_X:
    case abi::BEHAVIOR_END_B6:
    case abi::BEHAVIOR_END_DX:
        add_sid_paths(needs, sid, tables);
        break;
    case abi::BEHAVIOR_END_GTP4_E:
        add_table(needs, AF_INET, TABLE_BY_RULES);
        break;
    default:
        break;
    }
}

routing::Transit transit_of(const abi::port& port) {
    if (port.flags & abi::PORT_FORCES_TRANSIT)
        return routing::Transit::forced;
    return port.flags & abi::PORT_TRANSIT ? routing::Transit::on : routing::Transit::off;
}

} // namespace

// The kernel's own local routes tell the copy of the other addresses.
std::set<routing::OwnPrefix> own_prefixes(const loader::Tables& tables) {
    std::set<routing::OwnPrefix> prefixes;
    for (const auto& locator : std::span(tables.settings.locators, tables.settings.locator_count)) {
        const auto& [address, mask] = locator.covers;
        const unsigned length = std::popcount(mask.halves[0]) + std::popcount(mask.halves[1]);
        prefixes.insert({host::main_table, {Address::from_bytes(AF_INET6, &address), length}});
    }
    for (const auto& [table, family, address] : tables.lent_addresses) {
        const auto own = Address::from_bytes(family, &address);
        prefixes.insert({table, {own, own.width()}});
    }
    return prefixes;
}

uint64_t copy_stamp(const loader::Tables& tables) {
    uint64_t stamp = stable_hash("");
    for (const auto& own : own_prefixes(tables))
        stamp = stable_hash(own.prefix.text(), stable_hash(bytes_of(own.table), stamp));
    return stamp;
}

routing::Needs copy_needs(const intent::Intent& intent, const loader::Tables& tables) {
    routing::Needs needs{.ingresses = {{tables.settings.own_ingress, routing::Transit::off}},
                         .follows_kernel = intent.follows_kernel,
                         .own_prefixes = own_prefixes(tables),
                         .stamp = tables.settings.copy_stamp,
                         .memory_budget = intent.copy_budget};
    for (const auto& port : tables.ports) {
        if (port.flags & abi::PORT_INGRESS)
            needs.ingresses[port.id] = transit_of(port);
        if (port.flags & abi::PORT_FOLLOWS)
            needs.following[port.id] =
                port.flags & abi::PORT_BYPASSES_FILTERS ? routing::Transit::forced : routing::Transit::on;
        if (port.flags & (abi::PORT_TRANSIT | abi::PORT_FOLLOWS))
            add_table(needs, AF_INET, TABLE_BY_RULES);
        if (port.flags & abi::PORT_SENDS_XDP)
            needs.xdp_senders.insert(port.id);
    }
    for (const auto& sid : tables.sids)
        add_sid(needs, sid, tables);
    for (const auto& locator : tables.settings.locators)
        if (locator.kind == abi::LOCATOR_IS_SID)
            add_sid(needs, locator.itself, tables);
    for (const auto& label : tables.labels)
        for (const int family : {AF_INET, AF_INET6})
            if (label.action == abi::LABEL_POP)
                add_table(needs, family, label.table);
    for (const auto& path : tables.paths)
        add_station(needs, path.via);
    for (const auto& service : tables.services)
        for (const auto& hop : service.via)
            add_station(needs, hop);
    return needs;
}

} // namespace srv6::compile
