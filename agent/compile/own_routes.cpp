// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/plan.h"

namespace srv6::compile {
namespace {

constexpr size_t most_routes = 4096;

// The routes need only lead to the dataplane, which routes as usual what no rule steers. So a great
// many are widened until few remain.
std::vector<Prefix> widened(std::vector<Prefix> prefixes) {
    constexpr unsigned step = 4; // bits
    prefixes = outermost(std::move(prefixes));
    while (prefixes.size() > most_routes) {
        const unsigned longest = std::ranges::max(prefixes, {}, &Prefix::length).length;
        const unsigned limit = (longest - 1) / step * step;
        for (auto& prefix : prefixes) {
            const unsigned length = std::min(limit, prefix.length);
            prefix = {prefix.address.masked(length), length};
        }
        prefixes = outermost(std::move(prefixes));
    }
    return prefixes;
}

bool steers_own_traffic(const intent::SteeringRule& rule) {
    return rule.steers_own_traffic && (rule.table == 0 || rule.table == host::main_table);
}

} // namespace

std::vector<Prefix> outermost(std::vector<Prefix> prefixes) {
    std::vector<Prefix> kept;
    std::ranges::sort(prefixes);
    for (const auto& prefix : prefixes)
        if (kept.empty() || !kept.back().contains(prefix.address))
            kept.push_back(prefix);
    return kept;
}

Cover cover_of(const std::vector<Prefix>& steered, const std::vector<Prefix>& native) {
    if (native.empty())
        return {.steered = outermost(steered)};
    std::map<Prefix, bool> is_steered;
    for (const auto& prefix : native)
        is_steered[prefix] = false;
    for (const auto& prefix : steered)
        is_steered[prefix] = true;
    Cover cover;
    std::vector<Prefix> enclosing; // steered ones and holes take turns
    for (const auto& [prefix, steers] : is_steered) {
        while (!enclosing.empty() && !enclosing.back().contains(prefix.address))
            enclosing.pop_back();
        if (const bool is_under_steering = enclosing.size() % 2 == 1; steers == is_under_steering)
            continue;
        enclosing.push_back(prefix);
        (steers ? cover.steered : cover.holes).push_back(prefix);
    }
    return cover;
}

std::vector<Prefix> unsteerable_prefixes(int family) {
    const auto prefix = [](std::string_view text) { return Prefix::parse(text).value_or(Prefix{}); };
    if (family == AF_INET)
        return {prefix("169.254.0.0/16"), prefix("224.0.0.0/4"), prefix("255.255.255.255/32")};
    return {prefix("fe80::/10"), prefix("ff00::/8")};
}

bool needs_own_link(const intent::Intent& intent) {
    const auto floods_or_segments = [](const intent::Locator& locator) {
        return std::ranges::any_of(locator.sids, [](const intent::Sid& sid) {
            return sid.behavior->has(abi::TRAIT_NEEDS_OWN_LINK);
        });
    };
    const auto takes_frames = [](const intent::Service& service) {
        return service.takes(abi::INNER_ETHERNET);
    };
    const auto has_netfilter = [](const intent::InterfaceRule& rule) { return rule.has_netfilter == true; };
    // Labels go on a GSO packet only once it is segmented, and isisd wants a link for its SIDs.
    if (intent.mpls.is_used || (intent.isis && intent.isis->locator))
        return true;
    if (intent.forwards() && std::ranges::any_of(intent.interfaces, has_netfilter))
        return true;
    return intent.enabled &&
           (std::ranges::any_of(intent.services, takes_frames) || !intent.pseudowires.empty() ||
            !intent.bridges.empty() || std::ranges::any_of(intent.steering, steers_own_traffic) ||
            std::ranges::any_of(intent.locators, floods_or_segments) ||
            std::ranges::any_of(intent.policies,
                                [](const intent::Policy& policy) { return policy.headend->is_from_gtp; }));
}

std::vector<host::OwnRoute> own_routes(const intent::Intent& intent, const host::Host& host) {
    std::set<host::OwnRoute> routes;
    for (const int family : {AF_INET, AF_INET6}) {
        std::vector<Prefix> steered;
        std::vector<Prefix> native;
        for (const auto& rule : intent.steering)
            if (rule.destination.address.family == family && steers_own_traffic(rule) &&
                (rule.policy || !rule.conditions))
                (rule.policy ? steered : native).push_back(rule.destination);
        const auto cover = cover_of(steered, native);
        for (const auto& hole : cover.holes)
            routes.insert({.prefix = hole, .is_exception = true});
        // The node's neighbours stay its neighbours, unless a rule names them or their subnet.
        const auto is_named_within = [&](const Prefix& subnet) {
            const auto next = std::ranges::lower_bound(steered, subnet);
            return next != steered.end() && subnet.contains(next->address);
        };
        const auto holes = unsteerable_prefixes(family);
        for (const auto& prefix : cover.holes.empty() ? widened(cover.steered) : cover.steered) {
            const auto covers_it = [&](const Prefix& hole) {
                return hole.length <= prefix.length && hole.contains(prefix.address);
            };
            if (std::ranges::any_of(holes, covers_it))
                continue;
            routes.insert({prefix});
            for (const auto& hole : holes)
                if (prefix.contains(hole.address))
                    routes.insert({.prefix = hole, .is_exception = true});
            for (const auto& own : host.addresses) {
                const Prefix subnet{own.address.masked(own.prefix_length), own.prefix_length};
                if (prefix.contains(own.address) && subnet.length > prefix.length && !is_named_within(subnet))
                    routes.insert({.prefix = subnet, .is_exception = true});
            }
        }
    }
    return {routes.begin(), routes.end()};
}

} // namespace srv6::compile
