// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/route_set.h"

#include <algorithm>

#include <linux/rtnetlink.h>

namespace srv6::routing {
namespace {

using host::Way;
using loader::BitPrefix;

// The set's own notes on a prefix are routes too, of no family. A selector keeps messages off them.
Way note(uint8_t type, const char* selector) {
    return {.type = type, .selector = selector};
}

bool is_note(const Way& way) {
    return way.family == 0;
}

bool has_leg(const Way& way, const host::Leg& wanted) {
    return std::ranges::any_of(way.legs, [&](const host::Leg& leg) { return leg.leads_like(wanted); });
}

// Whether the kernel holds them as one route, or for IPv6 as routes with a leg in common.
bool overlap(const Way& a, const Way& b) {
    if (a.object != 0 || b.object != 0) // whose type may be only that of the object
        return a.object == b.object && a.signature == b.signature;
    if (a.family == AF_INET)
        return a == b;
    return std::ranges::any_of(a.legs, [&](const host::Leg& leg) { return has_leg(b, leg); });
}

} // namespace

BitPrefix bit_prefix(const Prefix& prefix) {
    return {loader::bits_of(prefix.address.abi()), prefix.length};
}

bool is_worth_copying(const Prefix& prefix) {
    const auto& address = prefix.address;
    return address.family == AF_INET || prefix.length < SHORT_PREFIX_BITS ||
           abi::is_ordinary_first_byte(address.bytes[0]);
}

bool RouteSet::Route::operator<(const Route& other) const {
    const auto rank = [](const Route& route) {
        return std::tuple<uint64_t, uint64_t, uint32_t, uint32_t, uint32_t>(
            route.high, route.low, route.length, route.metric, route.target);
    };
    return rank(*this) < rank(other);
}

RouteSet::~RouteSet() {
    for (const auto& route : routes_)
        targets_.release(route.target);
}

RouteSet::Iterator RouteSet::first_at(const BitPrefix& prefix, uint32_t metric) const {
    const Route wanted{.high = static_cast<uint64_t>(prefix.bits >> 64),
                       .low = static_cast<uint64_t>(prefix.bits),
                       .metric = metric,
                       .length = prefix.length & 0xff};
    // A dump comes nearly in order.
    return routes_.empty() || *routes_.rbegin() < wanted ? routes_.end() : routes_.lower_bound(wanted);
}

bool RouteSet::has(const BitPrefix& prefix) const {
    const auto route = first_at(prefix);
    return route != routes_.end() && route->prefix() == prefix;
}

bool RouteSet::leads_to(TargetId target) const {
    return std::ranges::any_of(routes_, [&](const Route& route) { return route.target == target; });
}

std::vector<RouteSet::Iterator> RouteSet::rivals_of(const host::RouteMessage& route) const {
    const auto prefix = bit_prefix(route.prefix);
    std::vector<Iterator> rivals;
    for (auto each = first_at(prefix, route.metric);
         each != routes_.end() && each->prefix() == prefix && each->metric == route.metric; ++each)
        if (!targets_.is_buried(each->target) && targets_.way(each->target).selector == route.way.selector)
            rivals.push_back(each);
    return rivals;
}

void RouteSet::note_change(const BitPrefix& prefix) {
    if (prefix.length <= SHORT_PREFIX_BITS)
        changes_.has_short = true;
    else if (changes_.prefixes.size() > routes_.size() / 8)
        changes_.are_many = true;
    else if (!changes_.are_many && (changes_.prefixes.empty() || changes_.prefixes.back() != prefix))
        changes_.prefixes.push_back(prefix);
}

void RouteSet::insert(const BitPrefix& prefix, uint32_t metric, const Way& way) {
    if (!has(prefix))
        changes_.prefixes_added_or_removed++;
    const TargetId target = targets_.acquire(way, prefix);
    const size_t size_before = routes_.size();
    const Route route{.high = static_cast<uint64_t>(prefix.bits >> 64),
                      .low = static_cast<uint64_t>(prefix.bits),
                      .metric = metric,
                      .length = prefix.length & 0xff,
                      .target = target & 0x7fffff,
                      .audit = audit_};
    routes_.insert(routes_.end(), route);
    if (routes_.size() == size_before) {
        targets_.release(target);
        return;
    }
    count_by_length_.at(prefix.length)++;
    if (is_note(way))
        note_count_++;
    note_change(prefix);
}

RouteSet::Iterator RouteSet::erase(Iterator route) {
    const auto prefix = route->prefix();
    targets_.release(route->target);
    count_by_length_.at(prefix.length)--;
    if (is_note(targets_.way(route->target)))
        note_count_--;
    else if (route->audit != audit_)
        unconfirmed_--;
    const auto next = routes_.erase(route);
    if (!has(prefix))
        changes_.prefixes_added_or_removed++;
    note_change(prefix);
    return next;
}

void RouteSet::doubt(const host::RouteMessage& route) {
    insert(bit_prefix(route.prefix), /*metric=*/0, note(RTN_UNSPEC, "doubt"));
    has_doubts_ = true;
}

// NLM_F_EXCL says that the route had no rival. NLM_F_REPLACE takes the place of the first, and a dump does
// not say which that is. An IPv6 route that gained a leg comes with all of them.
void RouteSet::add(const host::RouteMessage& route, uint16_t flags) {
    const auto rivals = rivals_of(route);
    const auto way_of = [&](Iterator rival) -> const Way& { return targets_.way(rival->target); };
    const bool is_known =
        std::ranges::any_of(rivals, [&](Iterator rival) { return way_of(rival) == route.way; });
    const bool replaces = flags & NLM_F_REPLACE && !is_known;
    if (replaces && rivals.size() > 1)
        doubt(route);
    std::vector<Iterator> ousted;
    for (const auto rival : rivals)
        if (way_of(rival) != route.way &&
            (replaces || flags & NLM_F_EXCL || overlap(way_of(rival), route.way)))
            ousted.push_back(rival);
    insert(bit_prefix(route.prefix), route.metric, route.way);
    for (const auto rival : ousted)
        erase(rival);
}

void RouteSet::remove(const host::RouteMessage& route) {
    for (const auto rival : rivals_of(route)) {
        auto rest = targets_.way(rival->target);
        if (!overlap(rest, route.way))
            continue;
        std::erase_if(rest.legs, [&](const host::Leg& leg) { return has_leg(route.way, leg); });
        if (rest.legs.size() == 1)
            rest.legs.front().weight = 1; // as the kernel gives it from now on
        if (!rest.legs.empty())
            insert(rival->prefix(), route.metric, rest);
        erase(rival);
    }
}

void RouteSet::set_own(const BitPrefix& prefix, Claimant claimant, bool is_own) {
    const auto claim = note(RTN_LOCAL, claimant == Claimant::config ? "config" : "local table");
    auto route = first_at(prefix);
    while (route != routes_.end() && route->prefix() == prefix && targets_.way(route->target) != claim)
        ++route;
    const bool was_own = route != routes_.end() && route->prefix() == prefix;
    if (is_own == was_own)
        return;
    const bool is_wide = prefix.length < Address{family_}.width();
    if (is_own)
        insert(prefix, /*metric=*/0, claim);
    else
        erase(route);
    if (is_wide && is_own)
        wide_own_.emplace_back(prefix, claimant);
    else if (is_wide)
        wide_own_.erase(std::ranges::find(wide_own_, std::pair(prefix, claimant)));
    if (prefix.length <= SHORT_PREFIX_BITS) // it hides routes that are in the trie
        changes_.are_many = true;
}

void RouteSet::sweep(const BitPrefix& prefix) {
    for (auto route = first_at(prefix); route != routes_.end() && route->prefix() == prefix;)
        route = targets_.is_buried(route->target) ? erase(route) : std::next(route);
}

void RouteSet::sweep_all() {
    for (auto route = routes_.begin(); route != routes_.end();)
        route = targets_.is_buried(route->target) ? erase(route) : std::next(route);
}

bool RouteSet::is_within_own(const BitPrefix& prefix, TargetId target) const {
    return std::ranges::any_of(wide_own_, [&](const auto& claim) {
        const auto& [own, claimant] = claim;
        return own.contains(prefix) && !(claimant == Claimant::config && targets_.is_followed_sid(target));
    });
}

// The lowest metric wins. Among equals the kernel goes by order, preference or reachability.
RouteSet::Choice RouteSet::choose(Iterator& route) const {
    const auto prefix = route->prefix();
    const auto first = route;
    auto best = routes_.end();
    auto asks = abi::ASK_NOTHING;
    for (; route != routes_.end() && route->prefix() == prefix; ++route) {
        const auto& way = targets_.way(route->target);
        if (targets_.is_buried(route->target))
            continue;
        const bool ties_with_best = best != routes_.end() && best->metric == route->metric;
        if (is_note(way) && way.type == RTN_LOCAL) {
            asks = abi::ASK_ADDRESS;
        } else if (!way.selector.empty() || ties_with_best) {
            if (asks == abi::ASK_NOTHING)
                asks = abi::ASK_ROUTE;
        } else if (best == routes_.end()) {
            best = route;
        }
    }
    const auto chosen = best == routes_.end() ? first : best;
    return {.target = chosen->target,
            .asks = is_within_own(prefix, chosen->target) ? abi::ASK_ADDRESS : asks};
}

void RouteSet::scan(const BitPrefix& from,
                    const std::function<bool(const BitPrefix&, const Choice&)>& visit) const {
    for (auto route = first_at(from); route != routes_.end();) {
        const auto prefix = route->prefix();
        if (!visit(prefix, choose(route)))
            return;
    }
}

std::optional<RouteSet::Choice> RouteSet::longest_match(const BitPrefix& prefix, unsigned shortest) const {
    for (unsigned length = prefix.length + 1; length-- > shortest;) {
        if (count_by_length_.at(length) == 0)
            continue;
        const auto wanted = prefix.shortened(length);
        if (auto route = first_at(wanted); route != routes_.end() && route->prefix() == wanted)
            return choose(route);
    }
    return std::nullopt;
}

void RouteSet::start_audit() {
    if (unconfirmed_ > 0)
        for (const auto& route : routes_)
            route.audit = audit_;
    audit_ = !audit_;
    unconfirmed_ = route_count();
}

bool RouteSet::confirm(const host::RouteMessage& route) {
    for (const auto rival : rivals_of(route)) {
        auto way = targets_.way(rival->target);
        // These change with no word, and only between kinds of route that ask the kernel or reject.
        way.is_plain = way.is_plain || route.way.is_plain;
        // A subnet's route gets the lifetime of its address with no word, and its end is announced.
        if (way.legs.size() == 1 && !way.legs.front().gateway.address)
            way.is_plain = route.way.is_plain;
        if (way.object != 0)
            way.type = route.way.type;
        if (way != route.way && targets_.way(rival->target) != route.way)
            continue;
        if (rival->audit != audit_)
            unconfirmed_--;
        rival->audit = audit_;
        return true;
    }
    return false;
}

// The node's own addresses leave a table with no word when their link joins a VRF, and do no harm there.
bool RouteSet::has_unconfirmed() const {
    return unconfirmed_ > 0 && std::ranges::any_of(routes_, [&](const Route& route) {
               const auto& way = targets_.way(route.target);
               return route.audit != audit_ && !is_note(way) && way.type != RTN_LOCAL &&
                      !targets_.is_buried(route.target);
           });
}

} // namespace srv6::routing
