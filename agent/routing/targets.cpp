// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/targets.h"

#include <algorithm>
#include <endian.h>

#include <linux/rtnetlink.h>

namespace srv6::routing {
namespace {

constexpr size_t few_prefixes = 8;

constexpr uint32_t asks(abi::ask_reason reason) {
    return reason << TRIE_PLACE_SHIFT | abi::CELL_ASK;
}

constexpr uint32_t refuses(abi::refusal refusal) {
    return refusal << TRIE_PLACE_SHIFT | abi::CELL_REJECT;
}

size_t cell_count(uint32_t leaf) {
    return leaf & LEAF_GROUP ? GROUP_CELLS : 1;
}

} // namespace

std::optional<Prefix> Targets::sid_of(const host::Way& way, const loader::BitPrefix& prefix) const {
    if (!followed_ || way.family != AF_INET6)
        return std::nullopt;
    const auto legs = way.object == 0 ? way.legs : host::legs_of(way.object, objects_);
    if (!std::ranges::any_of(legs, host::is_seg6_sid))
        return std::nullopt;
    const std::array<uint64_t, 2> halves{htobe64(prefix.bits >> 64),
                                         htobe64(static_cast<uint64_t>(prefix.bits))};
    return Prefix{Address::from_bytes(AF_INET6, halves.data()), prefix.length};
}

TargetId Targets::acquire(const host::Way& way, const loader::BitPrefix& prefix) {
    const TargetId next_id = free_ids_.empty() ? targets_.size() : free_ids_.back();
    const auto [known, is_new] = ids_.try_emplace({way, sid_of(way, prefix)}, next_id);
    const TargetId id = known->second;
    if (is_new) {
        if (free_ids_.empty())
            targets_.emplace_back();
        else
            free_ids_.pop_back();
        targets_[id].way = way;
        targets_[id].sid = known->first.second;
        set_legs(id, way.object == 0 ? way.legs : host::legs_of(way.object, objects_));
        if (way.object != 0)
            by_object_.emplace(way.object, id);
    }
    auto& target = targets_[id];
    target.routes++;
    if (followed_)
        followed_->add_routes(target.followed, 1);
    if (target.routes == 1)
        unused_.erase(id);
    if (target.first_prefixes.size() <= few_prefixes)
        target.first_prefixes.push_back(prefix);
    return id;
}

void Targets::release(TargetId id) {
    auto& target = targets_[id];
    target.routes--;
    if (followed_)
        followed_->add_routes(target.followed, -1);
    if (target.routes == 0)
        unused_.insert(id);
}

// The new legs come first, so that a segment list that stays keeps its counts.
void Targets::follow_legs(Target& target) {
    const auto before = std::exchange(target.followed, followed_->take(target.legs, target.sid));
    followed_->add_routes(target.followed, target.routes);
    followed_->add_routes(before, -ptrdiff_t{target.routes});
    followed_->drop(before);
}

// A group's cells stay with the legs that remain.
void Targets::set_legs(TargetId id, std::vector<host::Leg> legs) {
    auto& target = targets_[id];
    for (auto& share : target.home_shares) {
        if (share == no_leg)
            continue;
        const auto kept = std::ranges::find_if(
            legs, [&](const host::Leg& leg) { return leg.leads_like(target.legs[share]); });
        share = kept == legs.end() ? no_leg : kept - legs.begin();
    }
    for (const auto& leg : target.legs)
        by_gateway_.erase({leg.gateway, id});
    target.legs = std::move(legs);
    for (const auto& leg : target.legs)
        by_gateway_.emplace(leg.gateway, id);
    if (followed_)
        follow_legs(target);
}

std::vector<TargetId> Targets::on_link(unsigned ifindex) const {
    std::set<TargetId> found;
    for (auto each = by_gateway_.lower_bound({{ifindex}, 0});
         each != by_gateway_.end() && each->first.ifindex == ifindex; ++each)
        found.insert(each->second);
    return {found.begin(), found.end()};
}

std::vector<TargetId> Targets::of_object(uint32_t object) const {
    std::vector<TargetId> found;
    for (auto each = by_object_.lower_bound({object, 0}); each != by_object_.end() && each->first == object;
         ++each)
        found.push_back(each->second);
    return found;
}

void Targets::bury(TargetId id) {
    auto& target = targets_[id];
    target.is_buried = true;
    ids_.erase({target.way, target.sid});
    by_object_.erase({target.way.object, id});
    set_legs(id, {});
    touched_.insert(id);
    if (target.first_prefixes.size() > few_prefixes)
        graves_.are_anywhere |= target.routes > 0;
    else
        std::ranges::copy(target.first_prefixes, std::back_inserter(graves_.prefixes));
}

void Targets::touch(const host::Gateway& gateway) {
    for (auto each = by_gateway_.lower_bound({gateway, 0});
         each != by_gateway_.end() && each->first == gateway; ++each)
        touched_.insert(each->second);
}

void Targets::touch_link(unsigned ifindex) {
    for (const TargetId id : on_link(ifindex))
        touched_.insert(id);
}

void Targets::touch_object(uint32_t object) {
    for (const TargetId id : of_object(object)) {
        set_legs(id, host::legs_of(object, objects_));
        touched_.insert(id);
    }
}

void Targets::touch_all() {
    for (const auto& [way, id] : ids_)
        touched_.insert(id);
}

void Targets::touch_followed() {
    for (const auto& [way, id] : ids_)
        if (!targets_[id].followed.empty())
            touched_.insert(id);
}

// The cell of a target that sends nothing along its legs.
std::optional<uint32_t> Targets::verdict_of(const Target& target) const {
    const auto& way = target.way;
    if (target.is_buried || !way.is_plain)
        return asks(abi::ASK_ROUTE);
    if (way.object != 0) {
        // The kernel gives any route the type of a blackhole while its object is one.
        const auto object = objects_.find(way.object);
        if (object != objects_.end() && object->second.is_blackhole && way.type != RTN_THROW)
            return refuses(abi::REFUSAL_BLACKHOLE);
        if (way.type != RTN_UNICAST)
            return asks(abi::ASK_ROUTE);
    }
    if (way.type == RTN_BLACKHOLE)
        return refuses(abi::REFUSAL_BLACKHOLE);
    if (way.type == RTN_UNREACHABLE)
        return refuses(abi::REFUSAL_UNREACHABLE);
    if (way.type == RTN_PROHIBIT)
        return refuses(abi::REFUSAL_PROHIBIT);
    if (way.type == RTN_THROW)
        return abi::CELL_NO_ROUTE;
    if (way.type != RTN_UNICAST)
        return asks(abi::ASK_ADDRESS);

    if (target.legs.empty() || target.legs.size() > cell_count(target.leaf))
        return asks(abi::ASK_ROUTE);
    for (const auto& leg : target.legs) {
        const auto* link = links_.find(leg.gateway.ifindex);
        if (!leg.encapsulation.empty() && target.followed.empty())
            return asks(abi::ASK_ROUTE);
        if (link && !link->has_neighbours && target.followed.empty())
            return asks(abi::ASK_LINK);
        // Whether the leg is dead then depends on which came first.
        if (link && link->lost_ipv4 && way.family == AF_INET && way.legs.size() > 1)
            return asks(abi::ASK_LINK);
    }
    return std::nullopt;
}

// By leg, and 0 for one that is not to be used. Linux goes on sending into a link without carrier unless
// it is told not to; any leg of the route is as right, and loses less.
std::vector<uint32_t> Targets::usable_weights(const Target& target) const {
    const auto object = objects_.find(target.way.object);
    const bool minds_neighbours = object != objects_.end()
                                      ? !object->second.is_resilient
                                      : target.way.family == AF_INET && sysctls_.ipv4_skips_failed_neighbours;
    std::vector<uint32_t> with_carrier;
    std::vector<uint32_t> with_neighbour;
    for (const auto& leg : target.legs) {
        const auto* link = links_.find(leg.gateway.ifindex);
        const auto* neighbour = links_.find(leg.gateway);
        const bool is_up = link && link->is_up && (target.way.family == AF_INET || link->has_ipv6);
        with_carrier.push_back(is_up ? leg.weight : 0);
        with_neighbour.push_back(neighbour && !neighbour->mac ? 0 : with_carrier.back());
    }
    return minds_neighbours && std::ranges::max(with_neighbour) > 0 ? with_neighbour : with_carrier;
}

uint32_t Targets::cell_of(loader::Arena& arena, Target& target, size_t leg) {
    if (!target.followed.empty())
        return followed_->write(arena, target.followed[leg], target.way);
    target.hops.push_back(
        {.gateway = target.legs[leg].gateway, .family = target.way.family, .route_mtu = target.way.mtu});
    return hops_.acquire(arena, target.hops.back());
}

void Targets::write_cells(loader::Arena& arena, Target& target, const std::vector<uint32_t>& weights) {
    std::vector<uint32_t> cells;
    for (size_t leg = 0; leg < target.legs.size(); leg++)
        cells.push_back(cell_of(arena, target, leg));
    uint32_t offset = abi::trie_offset(target.leaf);
    if (!(target.leaf & LEAF_GROUP)) {
        arena.store(offset, cells.front());
        return;
    }

    // In two steps, so that the flows of a leg that fails return to it.
    std::vector<uint32_t> all_weights;
    std::ranges::transform(target.legs, std::back_inserter(all_weights), &host::Leg::weight);
    Shares home{};
    home.fill(no_leg);
    std::ranges::copy(target.home_shares, home.begin());
    home = share_out(home, all_weights);
    target.home_shares.assign(home.begin(), home.end());
    for (const uint16_t leg : weights == all_weights ? home : share_out(home, weights)) {
        arena.store(offset, cells[leg]);
        offset += sizeof(uint32_t);
    }
}

void Targets::write(loader::Arena& arena, Target& target) {
    const auto hops_before = std::exchange(target.hops, {});
    auto verdict = verdict_of(target);
    if (!verdict) {
        const auto weights = usable_weights(target);
        // Whether Linux then falls back on another route depends on more than is followed here.
        if (std::ranges::max(weights) == 0)
            verdict = asks(abi::ASK_LINK);
        else
            write_cells(arena, target, weights);
    }
    if (verdict)
        for (size_t i = 0; i < cell_count(target.leaf); i++)
            arena.store(abi::trie_offset(target.leaf) + i * sizeof(uint32_t), *verdict);
    for (const auto& key : hops_before)
        hops_.release(arena, key);
}

void Targets::write(loader::Arena& arena) {
    for (const TargetId id : std::exchange(touched_, {}))
        if (targets_[id].leaf != 0)
            write(arena, targets_[id]);
}

uint32_t Targets::leaf(loader::Arena& arena, TargetId id) {
    auto& target = targets_[id];
    if (target.leaf == 0) {
        // The kernel never turns an object into a group, nor a group into anything else.
        const auto object = objects_.find(target.way.object);
        const bool is_group =
            object == objects_.end() ? target.legs.size() > 1 : !object->second.members.empty();
        const uint32_t kind = is_group ? LEAF_GROUP : 0;
        target.leaf = loader::place_of(arena.allocate(cell_count(kind) * sizeof(uint32_t))) | kind;
        write(arena, target);
    }
    return target.leaf;
}

void Targets::free(loader::Arena* arena, TargetId id) {
    auto& target = targets_[id];
    if (arena && target.leaf != 0) {
        arena->retire(abi::trie_offset(target.leaf), cell_count(target.leaf) * sizeof(uint32_t));
        for (const auto& key : target.hops)
            hops_.release(*arena, key);
    }
    if (!target.is_buried)
        ids_.erase({target.way, target.sid});
    by_object_.erase({target.way.object, id});
    set_legs(id, {});
    touched_.erase(id);
    target = {};
    free_ids_.push_back(id);
}

void Targets::free_unused(loader::Arena* arena) {
    for (const TargetId id : std::exchange(unused_, {}))
        free(arena, id);
    if (followed_)
        followed_->retire_dropped(arena);
}

void Targets::forget_places() {
    for (auto& target : targets_) {
        target.leaf = 0;
        target.hops.clear();
        for (auto& leg : target.followed)
            leg.record = {};
    }
    if (followed_)
        followed_->retire_dropped(nullptr);
}

} // namespace srv6::routing
