// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/headers.h"
#include "agent/compile/owners.h"
#include "agent/compile/paths.h"
#include "agent/intent/compression.h"

namespace srv6::compile {

static_assert(sizeof(abi::mobile) == sizeof(abi::next_hop), "paths are compared as bytes");

// Returns its name, which is the same in all tables that have it.
uint32_t Compiler::depend_on(const loader::Dependency& dependency) {
    uint64_t hash = stable_hash("");
    for (const auto& conduit : dependency) {
        for (const unsigned ifindex : conduit.links)
            hash = stable_hash(bytes_of(ifindex), hash);
        if (conduit.routed)
            hash = stable_hash(bytes_of(*conduit.routed), hash);
        hash = stable_hash(bytes_of(conduit.probe), hash);
    }
    const auto name = std::max(static_cast<uint32_t>(hash ^ hash >> 32), 1U);
    tables_.dependencies.try_emplace(name, dependency);
    return name;
}

uint32_t Compiler::depend_on_link(unsigned ifindex) {
    return ifindex == 0 ? 0 : depend_on({{.links = {ifindex}}});
}

uint32_t Compiler::depend_on_route(const Address& address) {
    return is_local_segment(address, intent_) ? 0 : depend_on({{.routed = address.bytes}});
}

// Standby paths follow the others, where no hash reaches them. The reserves come last, and each stands by for
// the one before it; the first, for all paths that have no standby. Equal ranges are stored once.
abi::range Compiler::add_paths(const std::vector<WeightedPath>& weighted,
                               std::span<const abi::path> reserves) {
    uint64_t total = 0;
    for (const auto& each : weighted)
        total += each.weight;
    std::vector<abi::path> paths(weighted.size());
    uint64_t reached = 0;
    for (size_t i = 0; i < weighted.size(); i++) {
        reached += weighted[i].weight;
        paths[i] = weighted[i].path;
        paths[i].last_hash =
            static_cast<__u32>(static_cast<double>(reached) / static_cast<double>(total) * UINT32_MAX);
        if (const auto& standby = weighted[i].standby) {
            paths.push_back(*standby);
            paths[i].backup = paths.size(); // the standby's index + 1
        }
    }
    if (!reserves.empty())
        for (auto& path : std::span(paths).first(weighted.size()))
            if (path.backup == 0)
                path.backup = paths.size() + 1;
    for (const auto& reserve : reserves) {
        paths.push_back(reserve);
        if (&reserve != &reserves.back())
            paths.back().backup = paths.size() + 1;
    }

    const auto first = static_cast<__u32>(tables_.paths.size());
    const auto [range, is_new] =
        path_ranges_.try_emplace({reinterpret_cast<const char*>(paths.data()), std::span(paths).size_bytes()},
                                 abi::range{.first = first, .count = static_cast<__u16>(paths.size())});
    if (is_new) {
        for (auto& path : paths) {
            if (path.backup != 0)
                path.backup += first;
            tables_.paths.push_back(path);
        }
    }
    return range->second;
}

abi::range Compiler::add_sid_paths(const intent::Sid& sid) {
    if (sid.policy && sid.mobile)
        return add_policy_paths(*sid.policy, {.source = sid.source, .mobile = sid.mobile.get()});
    if (sid.policy)
        return add_policy_paths(
            *sid.policy,
            {.source = sid.source, .reduced = sid.behavior->reduced, .keeps_destination = false});
    auto encapsulation = intent_.encapsulation;
    encapsulation.source = sid.source.value_or(encapsulation.source);
    if (sid.mobile) {
        // It has no segments, and takes only the other fields of an IPv6 header from this.
        const auto header = build_encap(encapsulation, std::array{Address{}}, /*reduced=*/true);
        return add_paths({{.path = {.mobile = *sid.mobile, .encap = header}, .weight = 1}});
    }
    const auto entry = [&](const intent::Path& path) {
        if (!path.labels.empty())
            return abi::path{.via =
                                 labelled_hop(link_of(path.interface, path.next_hop, host_), path.next_hop),
                             .encap = build_stack(path.labels)};
        abi::path made{.table = path.table,
                       .via = gateway(host_.find(path.interface), path.next_hop, path.table)};
        if (!path.segments.empty()) {
            made.encap = build_encap(encapsulation, path.segments, sid.behavior->reduced);
        } else if (sid.behavior->code == abi::BEHAVIOR_END_DX && !plan_.netfilter_tables.empty()) {
            made.table = netfilter_table(path, host_);
            made.via.flags |= abi::NEXT_HOP_DIVERTIBLE;
        }
        return made;
    };
    std::vector<WeightedPath> paths;
    for (const auto& share : share_flows(sid, intent_, host_)) {
        auto& added = paths.emplace_back(WeightedPath{.path = entry(*share.path), .weight = share.weight});
        if (!share.standby)
            continue;
        added.standby = entry(*share.standby);
        const auto target = routed_target(*share.path);
        added.path.dependency = target ? depend_on_route(*target) : depend_on_link(added.path.via.ifindex);
    }
    return add_paths(paths);
}

// Nothing if the list is too long. The intent's lists were checked to fit, but an argument may spoil their
// compression.
std::optional<abi::path> Compiler::list_path(uint32_t policy_index, const intent::SegmentList& list,
                                             const Variation& variation) {
    const auto& policy = intent_.policies[policy_index];
    const auto& plan = plan_.policies[policy_index];
    const uint32_t counter = slots_.counters.claim(list_owner(policy, list));
    if (policy.is_labelled)
        return abi::path{.counter = counter, .encap = build_stack(plan.labels_of(list))};

    auto encapsulation = intent_.encapsulation;
    encapsulation.source = variation.source.value_or(policy.source.value_or(encapsulation.source));
    const auto& mobile = variation.mobile ? *variation.mobile : policy.mobile;
    std::vector<Address> segments(plan.segments_of(list).begin(), plan.segments_of(list).end());
    constexpr unsigned argument_length = 16;
    if (variation.argument != 0)
        segments.back() =
            segments.back().with_bits(variation.argument_offset, argument_length, variation.argument);
    if (mobile.keeps_destination || variation.keeps_destination.value_or(policy.inserts()))
        segments.emplace_back(); // room for each packet's original destination
    const auto packed = intent::compress(segments, policy.compression);
    if (!packed || packed->size() > MAX_SEGMENTS)
        return std::nullopt;
    const bool reduced = variation.reduced.value_or(policy.headend->reduced);
    const bool may_fail_over = plan.usable.size() > 1 && !list.request;
    return abi::path{.counter = counter,
                     .mobile = mobile,
                     .encap = build_encap(encapsulation, *packed, reduced),
                     .dependency = may_fail_over ? depend_on_route(list.segments.front()) : 0};
}

abi::range Compiler::add_policy_paths(uint32_t policy_index, const Variation& variation) {
    const auto& policy = intent_.policies[policy_index];
    const auto& plan = plan_.policies[policy_index];
    std::vector<WeightedPath> paths;
    for (const auto* list : plan.installed)
        if (const auto path = list_path(policy_index, *list, variation))
            paths.push_back({.path = *path, .weight = list->weight});

    std::vector<abi::path> reserves;
    if (std::ranges::any_of(paths, [](const auto& each) { return each.path.dependency != 0; })) {
        // A list that is active alone is the first usable one, and need not stand by for itself.
        for (const auto* list : std::span(plan.usable).subspan(plan.installed.size() == 1 ? 1 : 0))
            if (const auto path = list_path(policy_index, *list, variation))
                reserves.push_back(*path);
    }
    auto range = add_paths(paths, reserves);
    if (policy.is_labelled)
        range.kind = abi::RANGE_LABELS;
    else if (policy.headend->is_from_gtp)
        range.kind = abi::RANGE_GTP4;
    else if (policy.inserts())
        range.kind = abi::RANGE_INSERTED;
    else
        range.kind = policy.carries_frames() ? abi::RANGE_FRAMES : abi::RANGE_PLAIN;
    return range;
}

} // namespace srv6::compile
