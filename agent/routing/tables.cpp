// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/tables.h"

#include <algorithm>

#include <linux/rtnetlink.h>

#include "agent/routing/directory.h"
#include "common/error.h"

namespace srv6::routing {
namespace {

// The daemon's own memory, which the budget bounds as it does the maps'.
constexpr size_t bytes_per_route = 64;
constexpr size_t bytes_per_target = 512;
constexpr unsigned most_dumps = 3;

// The kernel tells of a link or an address before it removes their routes. It holds one lock over both,
// which this request takes and a dump may not.
void wait_for_kernel() {
    constexpr int loopback = 1;
    host::Netlink(NETLINK_ROUTE).ask(host::Request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = loopback}));
}

bool is_ordinary_subnet(const loader::BitPrefix& ipv4) {
    constexpr unsigned loopback = 127;
    const auto first_byte = ipv4.bits >> 120;
    return ipv4.length < 32 && first_byte != loopback;
}

} // namespace

RouteSet* Tables::routes(const TableId& id) {
    const auto entry = entries_.find(id);
    if (entry == entries_.end() || !entry->second.table)
        return nullptr;
    touched_.insert(id);
    return &entry->second.table->routes();
}

size_t Tables::route_count() const {
    size_t count = 0;
    for (const auto& [id, entry] : entries_)
        count += entry.table ? entry.table->routes().size() : 0;
    return count;
}

bool Tables::has_local_subnets() const {
    return std::ranges::any_of(local_claims_.at(FAMILY_PLACE(AF_INET)), is_ordinary_subnet);
}

uint32_t Tables::place(const TableId& id) const {
    const auto entry = entries_.find(id);
    if (entry == entries_.end() || entry->second.state != State::published)
        return 0;
    return entry->second.table->place();
}

void Tables::drop(const TableId& id, Entry& entry, State next) {
    if (entry.table)
        dropped_.emplace_back(id, std::move(entry.table));
    entry = {.state = next};
    is_rearranged_ = true;
    // The main table stands in for the local one, and so cannot do without it.
    if (const auto main = entries_.find({id.family, host::main_table});
        id.number == local_table && main != entries_.end())
        drop(main->first, main->second, next);
}

void Tables::want(const std::set<TableId>& wanted) {
    for (auto entry = entries_.begin(); entry != entries_.end();) {
        if (wanted.contains(entry->first)) {
            ++entry;
            continue;
        }
        drop(entry->first, entry->second, State::unread);
        entry = entries_.erase(entry);
    }
    for (const auto& id : wanted)
        entries_.try_emplace(id);
}

void Tables::read_again(const TableId& id) {
    if (const auto entry = entries_.find(id); entry != entries_.end())
        drop(id, entry->second, State::unread);
}

void Tables::read_again_with(TargetId target) {
    for (auto& [id, entry] : entries_)
        if (entry.table && id.family == targets_.way(target).family && entry.table->routes().leads_to(target))
            drop(id, entry, State::unread);
}

void Tables::give_up(const TableId& id, Entry& entry) {
    const size_t size = entry.table->routes().size();
    drop(id, entry, State::too_large);
    entry.size_when_too_large = size;
    entry.others_when_too_large = route_count();
}

bool Tables::give_up_largest() {
    const auto largest = std::ranges::max_element(entries_, {}, [](const auto& each) {
        return each.second.table ? each.second.table->routes().size() + 1 : 0;
    });
    if (largest == entries_.end() || !largest->second.table)
        return false;
    give_up(largest->first, largest->second);
    return true;
}

void Tables::set_own_prefixes(const std::set<OwnPrefix>& before) {
    for (const auto* prefixes : {&before, &needs_.own_prefixes})
        for (const auto& own : *prefixes)
            if (auto* set = routes({own.prefix.address.family, own.table}))
                set->set_own(bit_prefix(own.prefix), RouteSet::Claimant::config,
                             needs_.own_prefixes.contains(own));
}

// Linux looks in the local table first. With its prefixes as holes in the main table, one walk does for both.
void Tables::claim_local(int family, const loader::BitPrefix& prefix) {
    auto* main = routes({family, host::main_table});
    const auto* local = routes({family, local_table});
    if (!main || !local)
        return;
    main->set_own(prefix, RouteSet::Claimant::local_table, local->has(prefix));
    is_rearranged_ |= family == AF_INET && is_ordinary_subnet(prefix);
    auto& claims = local_claims_.at(FAMILY_PLACE(family));
    if (local->has(prefix))
        claims.insert(prefix);
    else
        claims.erase(prefix);
}

void Tables::claim_all_local(int family) {
    auto prefixes = local_claims_.at(FAMILY_PLACE(family));
    if (const auto* local = routes({family, local_table}))
        local->scan({}, [&](const loader::BitPrefix& prefix, const RouteSet::Choice&) {
            prefixes.insert(prefix);
            return true;
        });
    for (const auto& prefix : prefixes)
        claim_local(family, prefix);
}

// False if it would pass the budget.
bool Tables::dump(const TableId& id, Entry& entry) {
    auto& set = entry.table->routes();
    const size_t others = route_count() - set.size();
    const auto take = [&](const nlmsghdr& reply) {
        const auto route = host::parse_route(reply);
        if (!route || route->table != id.number || !is_worth_copying(route->prefix))
            return;
        set.add(*route, /*flags=*/0);
        if (id.family != AF_INET)
            return;
        for (const unsigned ifindex : route->dead_links)
            if (links_.note_lost_ipv4(ifindex))
                targets_.touch_link(ifindex);
    };
    host::Netlink netlink(NETLINK_ROUTE);
    netlink.send(host::route_dump_request(id.family, id.number));
    std::optional<int> error;
    while (!error) {
        error = netlink.receive(take);
        if ((others + set.size()) * bytes_per_route + targets_.size() * bytes_per_target >
            needs_.memory_budget)
            return false;
    }
    if (*error != 0 && *error != ENOENT) // a table that never had a route does not exist
        throw Error::system("list", "the routes of table " + std::to_string(id.number), *error);
    return true;
}

// The kernel takes an IPv6 dump up again by counting routes from the start, and so can step over one when
// another is removed. A further dump adds it.
bool Tables::dump_unread() {
    bool has_dumped = false;
    for (auto& [id, entry] : entries_) {
        const bool may_lack_routes = entry.state == State::dumped && id.family == AF_INET6 &&
                                     entry.lost_routes && entry.dumps < most_dumps;
        if (entry.state != State::unread && !may_lack_routes)
            continue;
        if (id.number == host::main_table &&
            entries_.at({id.family, local_table}).state == State::too_large) {
            entry.state = State::too_large;
            continue;
        }
        if (!has_dumped)
            wait_for_kernel();
        has_dumped = true;
        if (!entry.table)
            entry.table = std::make_unique<Table>(targets_, id.family);
        entry.state = State::dumped;
        entry.dumps++;
        entry.lost_routes = false;
        if (!dump(id, entry)) {
            give_up(id, entry);
            return true; // so that its memory is freed before the next
        }
    }
    return has_dumped;
}

// A table that was too large gets another try once the others have given up a third of what all held then.
void Tables::retry_crowded_out() {
    for (auto& [id, entry] : entries_) {
        const size_t third = (entry.size_when_too_large + entry.others_when_too_large) / 3;
        if (entry.state == State::too_large && route_count() + third < entry.others_when_too_large)
            read_again(id);
    }
}

void Tables::publish() {
    retry_crowded_out();
    bool has_published = false;
    for (auto& [id, entry] : entries_) {
        if (entry.state != State::dumped)
            continue;
        entry.state = State::published;
        touched_.insert(id);
        has_published = true;
    }
    if (!has_published)
        return;
    is_rearranged_ = true;
    set_own_prefixes({});
    for (const int family : {AF_INET, AF_INET6})
        claim_all_local(family);
}

// A dump that was cut short does not tell how many routes there are, so one may take several tries.
void Tables::follow_too_large(const TableId& id, const nlmsghdr& event) {
    const auto found = entries_.find(id);
    if (found == entries_.end() || found->second.size_when_too_large == 0 ||
        event.nlmsg_flags & NLM_F_REPLACE)
        return;
    auto& entry = found->second;
    if (event.nlmsg_type == RTM_DELROUTE)
        entry.shrunk_by++;
    else if (entry.shrunk_by > 0)
        entry.shrunk_by--;
    if (std::cmp_greater(entry.shrunk_by, entry.size_when_too_large / 2))
        read_again(id);
}

void Tables::apply(const host::RouteMessage& route, const nlmsghdr& event) {
    const TableId id{route.way.family, route.table};
    auto* set = is_worth_copying(route.prefix) ? routes(id) : nullptr;
    if (!set) {
        follow_too_large(id, event);
        return;
    }
    if (event.nlmsg_type == RTM_NEWROUTE) {
        set->add(route, event.nlmsg_flags);
    } else {
        set->remove(route);
        entries_[id].lost_routes = true;
    }
    if (id.number == local_table)
        claim_local(id.family, bit_prefix(route.prefix));
    if (set->size() * bytes_per_route + targets_.size() * bytes_per_target > needs_.memory_budget)
        give_up_largest();
}

void Tables::sweep(const std::vector<loader::BitPrefix>& prefixes) {
    for (const auto& prefix : prefixes) {
        for (auto& [id, entry] : entries_)
            if (entry.table && entry.table->routes().has(prefix))
                routes(id)->sweep(prefix);
        for (const int family : {AF_INET, AF_INET6})
            claim_local(family, prefix);
    }
}

void Tables::sweep_all() {
    for (const auto& [id, entry] : entries_)
        if (auto* set = routes(id))
            set->sweep_all();
    for (const int family : {AF_INET, AF_INET6})
        claim_all_local(family);
}

bool Tables::write(loader::Arena& arena) {
    bool has_written = !dropped_.empty();
    for (const auto& [id, table] : dropped_)
        Directory::of_tables(arena, id.family).set(id.number, 0);
    for (const auto& id : std::exchange(touched_, {})) {
        const auto entry = entries_.find(id);
        if (entry == entries_.end() || entry->second.state != State::published)
            continue;
        has_written |= entry->second.table->write(arena);
        Directory::of_tables(arena, id.family).set(id.number, place(id));
    }
    return has_written;
}

void Tables::bury_dropped(loader::Arena* arena) {
    for (const auto& [id, table] : std::exchange(dropped_, {}))
        if (arena)
            table->retire(*arena);
}

void Tables::forget_places() {
    dropped_.clear();
    for (auto& [id, entry] : entries_) {
        if (entry.table)
            entry.table->forget_places();
        touched_.insert(id);
    }
    is_rearranged_ = true;
}

} // namespace srv6::routing
