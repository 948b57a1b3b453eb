// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/paths.h"

#include <algorithm>

namespace srv6::compile {
namespace {

using intent::Path;
using intent::Role;

// What a protected End.X falls back on: the route to the next segment.
const Path by_route;

} // namespace

std::optional<Address> routed_target(const Path& path) {
    if (!path.interface.empty() || path.table != 0)
        return std::nullopt;
    auto target = path.next_hop;
    if (!target && !path.segments.empty())
        target = path.segments.front();
    return target && target->family == AF_INET6 ? target : std::nullopt;
}

bool is_local_segment(const Address& segment, const intent::Intent& intent) {
    return std::ranges::any_of(intent.locators, [&](const auto& locator) {
        return intent.is_up(locator) && locator.prefix.contains(segment);
    });
}

bool is_reachable(const Address& segment, const intent::Intent& intent, const host::Host& host) {
    return host.reachable.contains(segment) || is_local_segment(segment, intent);
}

std::vector<Address> routed_targets(const intent::Intent& intent) {
    std::set<Address> addresses;
    for (const auto& policy : intent.policies)
        for (const auto& list : policy.lists)
            if (!list.segments.empty())
                addresses.insert(list.segments.front());
    for (const auto& locator : intent.locators)
        for (const auto& sid : locator.sids)
            for (const auto& path : sid.paths)
                if (const auto target = routed_target(path))
                    addresses.insert(*target);
    return {addresses.begin(), addresses.end()};
}

std::vector<Share> share_flows(const intent::Sid& sid, const intent::Intent& intent, const host::Host& host) {
    const auto is_usable = [&](const Path& path) {
        const auto target = routed_target(path);
        return target ? is_reachable(*target, intent, host)
                      : path.interface.empty() || host.is_up(path.interface);
    };
    const auto first_usable = [&](auto is_wanted) -> const Path* {
        const auto found = std::ranges::find_if(
            sid.paths, [&](const Path& path) { return is_wanted(path) && is_usable(path); });
        return found == sid.paths.end() ? nullptr : &*found;
    };
    const auto named_backup = [&](const Path& of) {
        return first_usable([&](const Path& path) { return path.index == of.backup; });
    };

    std::vector<Share> shares;
    const auto add_all = [&](auto is_wanted) {
        for (const auto& path : sid.paths)
            if (is_wanted(path))
                shares.push_back({&path, path.weight});
    };
    // A backup takes its primary's very share, so that no other flow moves.
    for (const auto& path : sid.paths)
        if (const auto* taker = is_usable(path) ? &path : named_backup(path);
            taker && path.role != Role::backup)
            shares.push_back({taker, path.weight});
    if (shares.empty())
        add_all(is_usable);
    if (shares.empty() && sid.is_protected)
        return {{&by_route, 1}};
    if (shares.empty()) // these work again by themselves, even with no daemon to notice
        add_all([&](const Path& path) {
            return path.role != Role::backup && (path.interface.empty() || host.find(path.interface));
        });

    for (auto& share : shares) {
        const auto& own = *share.path;
        const auto target = routed_target(own);
        if (own.interface.empty() && !target)
            continue;
        const auto is_elsewhere = [&](const Path& path) {
            return path.interface != own.interface || routed_target(path) != target;
        };
        share.standby = named_backup(own);
        if (!share.standby)
            share.standby = first_usable(
                [&](const Path& path) { return is_elsewhere(path) && path.role != Role::backup; });
        if (!share.standby)
            share.standby = first_usable(is_elsewhere);
        if (!share.standby && sid.is_protected)
            share.standby = &by_route;
    }
    return shares;
}

} // namespace srv6::compile
