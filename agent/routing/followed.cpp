// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/followed.h"

#include <algorithm>

#include "loader/trie.h"

namespace srv6::routing {
namespace {

// Returns whether the key came or went.
template <typename Key>
bool change_count(std::map<Key, ptrdiff_t>& counts, Key key, ptrdiff_t change) {
    const auto [entry, is_new] = counts.try_emplace(key, 0);
    entry->second += change;
    if (entry->second != 0)
        return is_new;
    counts.erase(entry);
    return true;
}

} // namespace

Followed::Followed(const Links& links, const Sysctls& sysctls, Ledger& ledger)
    : links_(links), sysctls_(sysctls), ledger_(ledger) {}

unsigned Followed::vrf_of(uint32_t table) const {
    for (const auto& [ifindex, link] : links_.all())
        if (link.kind == "vrf" && link.table == table)
            return ifindex;
    return 0;
}

void Followed::count_uses(const FollowedLeg& leg, ptrdiff_t change) {
    const auto& route = *leg.route;
    if (leg.vrf != 0)
        has_new_needs_ |= change_count(vrfs_, leg.vrf, change);
    else if (!route.is_vrf_table && route.table.value_or(TABLE_BY_RULES) != TABLE_BY_RULES)
        has_new_needs_ |= change_count(tables_, *route.table, change);
    if (route.name == "End.DX2")
        has_new_needs_ |= change_count(ports_, route.egress, change);
    change_count(devices_, leg.device, change);
}

std::vector<FollowedLeg> Followed::take(std::span<const host::Leg> legs, const std::optional<Prefix>& sid) {
    std::vector<FollowedLeg> taken;
    for (const auto& leg : legs) {
        auto route = host::parse_seg6(leg);
        if (!route)
            return {};
        const unsigned vrf = route->is_vrf_table ? vrf_of(*route->table) : 0;
        taken.push_back({.route = std::make_shared<host::Seg6>(std::move(*route)),
                         .device = leg.gateway.ifindex,
                         .vrf = vrf});
    }
    for (size_t i = 0; i < taken.size(); i++) {
        taken[i].account = ledger_.open(sid, legs[i].encapsulation, taken[i].route);
        count_uses(taken[i], 1);
    }
    return taken;
}

void Followed::drop(std::span<const FollowedLeg> legs) {
    for (const auto& leg : legs) {
        count_uses(leg, -1);
        ledger_.close(leg.account);
        if (leg.record.size != 0)
            dropped_.push_back(leg.record);
    }
}

// The legs of one route mostly share a segment list, which then has that route once.
void Followed::add_routes(std::span<const FollowedLeg> legs, ptrdiff_t count) {
    for (const auto& leg : legs)
        if (&*std::ranges::find(legs, leg.account, &FollowedLeg::account) == &leg)
            ledger_.add_routes(leg.account, count);
}

Seg6Context Followed::context_of(const FollowedLeg& leg, const host::Way& way) const {
    constexpr unsigned loopback = 1;
    const auto* device = links_.find(leg.device);
    const auto* egress = links_.find(leg.route->egress);
    const auto segments = leg.route->segments();
    // ip6_dst_hoplimit()
    const uint32_t usual_hop_limit = device && device->ipv6_mtu != 0 ? device->hop_limit : sysctls_.hop_limit;
    return {.family = way.family,
            .is_on_loopback = leg.device == loopback,
            .vrf = leg.vrf,
            .has_ethernet_egress = egress && egress->is_ethernet,
            .source = device && !segments.empty() ? source_.choose(*device, segments.front()) : std::nullopt,
            .hop_limit = static_cast<uint8_t>(way.hop_limit != 0 ? way.hop_limit : usual_hop_limit),
            .flow_label_mode = sysctls_.flow_label_mode};
}

uint32_t Followed::write(loader::Arena& arena, FollowedLeg& leg, const host::Way& way) {
    auto made = followed_record(*leg.route, context_of(leg, way));
    made.route.counter = Ledger::counter_of(leg.account);
    const auto bytes = made.bytes();
    auto& record = leg.record;
    if (record.size != bytes.size() || !arena.holds(record.offset, bytes)) {
        const uint32_t offset = arena.allocate(bytes.size());
        arena.write(offset, bytes);
        if (record.size != 0)
            dropped_.push_back(record);
        record = {.offset = offset, .size = static_cast<uint32_t>(bytes.size())};
    }
    ledger_.set_left_because(leg.account, made.left_because);
    return loader::place_of(record.offset) | abi::CELL_FOLLOWED;
}

void Followed::retire_dropped(loader::Arena* arena) {
    for (const auto& block : std::exchange(dropped_, {}))
        if (arena)
            arena->retire(block.offset, block.size);
}

void Followed::add_needs(Needs& needs) {
    has_new_needs_ = false;
    for (const auto& [table, users] : tables_)
        needs.tables.insert({AF_INET6, table});
    for (const auto& [vrf, users] : vrfs_) {
        needs.ingresses.try_emplace(vrf, Transit::off);
        needs.following.try_emplace(vrf, Transit::on);
    }
    for (const auto& [port, users] : ports_)
        needs.tagged_stations.insert({port, station_address({})});
}

} // namespace srv6::routing
