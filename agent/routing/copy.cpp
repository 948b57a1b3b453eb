// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/copy.h"

#include <algorithm>
#include <cstddef>

#include <linux/rtnetlink.h>

#include "agent/host/bystanders.h"
#include "agent/host/routes.h"

namespace srv6::routing {
namespace {

using Drained = host::Netlink::Drained;

// Room for the events of the seconds that a full table takes to dump.
constexpr int event_backlog = 32 << 20;
constexpr uint32_t version_offset = offsetof(abi::route_copy, version);

} // namespace

// Subscribed before anything is read, so that no change falls between.
Copy::Copy(TablesListener listener, Ledger* ledger)
    : listener_(std::move(listener)), events_(NETLINK_ROUTE),
      followed_(ledger ? std::make_unique<Followed>(links_, sysctls_, *ledger) : nullptr) {
    events_.set_backlog(event_backlog);
    host::hear_only_tables(events_.fd(), heard_tables_);
    for (const unsigned group :
         {RTNLGRP_LINK, RTNLGRP_NEIGH, RTNLGRP_NEXTHOP, RTNLGRP_TC, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
          RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, RTNLGRP_IPV4_NETCONF,
          RTNLGRP_IPV6_NETCONF})
        events_.subscribe(group);
    sysctls_ = Sysctls::read();
    links_.load();
    if (followed_)
        followed_->source().load();
    objects_ = host::list_next_hop_objects();
    for (const auto& [ifindex, link] : links_.all()) {
        watch_traffic_control(ifindex);
        // Each node hashes in its own way, or the next would send all of a leg's flows on along one.
        if (link.has_neighbours && hash_seed_ == 0)
            hash_seed_ = stable_hash(bytes_of(link.mac));
    }
}

std::vector<int> Copy::fds() const {
    std::vector<int> found{events_.fd()};
    for (const auto& socket : bystander_events_)
        found.push_back(socket.fd());
    return found;
}

void Copy::set_needs(const Needs& needs) {
    configured_ = needs;
    update_needs();
}

void Copy::update_needs() {
    auto needs = configured_;
    if (followed_)
        followed_->add_needs(needs);
    const bool bypassed_kernel = ingresses_.bypasses_kernel();
    const auto before = std::exchange(needs_, needs);
    tables_.set_own_prefixes(before.own_prefixes);
    if (needs.memory_budget != before.memory_budget)
        for (const auto& [id, entry] : tables_.all())
            if (entry.state == Tables::State::too_large)
                tables_.read_again(id);
    if (needs.xdp_senders != before.xdp_senders || needs.tagged_stations != before.tagged_stations) {
        hops_.touch_all();
        targets_.touch_all();
    }
    if (ingresses_.bypasses_kernel() != bypassed_kernel) {
        bystander_events_ = bypassed_kernel ? std::vector<host::Netlink>() : host::follow_filters();
        ingresses_.read_bystanders();
        for (const auto& [ifindex, link] : links_.all())
            watch_traffic_control(ifindex);
    }
    ingresses_.touch();
    must_choose_tables_ = true;
}

void Copy::follow_bystanders() {
    bool has_changed = false;
    for (auto& socket : bystander_events_)
        if (socket.drain([&](const nlmsghdr&) { has_changed = true; }) != Drained::all)
            has_changed = true;
    if (has_changed)
        ingresses_.read_bystanders();
}

// What is read here is ahead of the events that wait, so those come next. False if nothing was missing.
bool Copy::read_what_is_missing() {
    if (followed_ && followed_->has_new_needs()) {
        update_needs();
        return true;
    }
    if (ingresses_.read_rules()) {
        must_choose_tables_ = true;
        return true;
    }
    ingresses_.trust_rules();
    if (must_choose_tables_) {
        must_choose_tables_ = false;
        tables_.want(ingresses_.tables_in_use());
        // A new table is dumped only after the events that came without its own.
        if (auto heard = ingresses_.tables_that_matter(); heard != heard_tables_) {
            heard_tables_ = std::move(heard);
            host::hear_only_tables(events_.fd(), heard_tables_);
            listener_(heard_tables_);
            return true;
        }
    }
    return tables_.dump_unread();
}

Copy::Progress Copy::follow() {
    follow_bystanders();
    const auto drained = events_.drain([&](const nlmsghdr& event) { apply(event); });
    if (drained == Drained::lost_events) {
        leave_array();
        return Progress::lost;
    }
    write();
    if (drained == Drained::some || read_what_is_missing())
        return Progress::behind;
    tables_.publish();
    sweep();
    write();
    return Progress::caught_up;
}

// A pass over all routes takes a hundredth of the time at most. Until then, the routes of buried targets ask
// the kernel.
void Copy::sweep() {
    const auto graves = targets_.take_graves();
    tables_.sweep(graves.prefixes);
    must_sweep_all_ |= graves.are_anywhere;
    const auto start = Clock::now();
    if (!must_sweep_all_ || start < next_sweep_)
        return;
    tables_.sweep_all();
    must_sweep_all_ = false;
    const auto took = Clock::now() - start;
    next_sweep_ = start + std::min<Clock::duration>(took * 100, std::chrono::seconds(5));
}

void Copy::read_sysctls() {
    const auto current = Sysctls::read();
    if (current == sysctls_)
        return;
    const bool filtered_tunnels = std::exchange(sysctls_, current).filters_tunnels;
    if (filtered_tunnels != current.filters_tunnels)
        ingresses_.read_bystanders();
    targets_.touch_all();
    ingresses_.touch();
}

void Copy::poll() {
    read_sysctls();
    ingresses_.poll_bystanders();
    const auto with_hops = hops_.links_with_ipv6();
    for (const auto& [ifindex, link] : links_.all()) {
        const bool may_have_gained_ipv6 = !link.has_ipv6 && !targets_.on_link(ifindex).empty();
        if (with_hops.contains(ifindex) || needs_.ingresses.contains(ifindex) || may_have_gained_ipv6)
            apply(links_.reread_ipv6(ifindex));
        apply(links_.reread_tcx(ifindex));
        if (followed_ &&
            (link.kind == "vrf" || needs_.following.contains(ifindex) || followed_->has_routes_on(ifindex)))
            apply(links_.reread_seg6(ifindex));
    }
    if (followed_ && followed_->source().poll())
        targets_.touch_followed();
}

void Copy::start_audit() {
    for (const auto& neighbour : links_.reread_neighbours())
        touch(neighbour);
    audit_.emplace(tables_);
}

void Copy::write_head() {
    for (const int place : {0, 1}) {
        const auto write_masks = [&](size_t offset, const abi::hash_fields& masks) {
            arena_->write(offset + place * sizeof masks, bytes_of(masks));
        };
        write_masks(offsetof(abi::route_copy, fields), sysctls_.outer_masks(place));
        write_masks(offsetof(abi::route_copy, inner_fields), sysctls_.inner_masks(place));
        arena_->store(offsetof(abi::route_copy, hashes_inner) + place * sizeof(uint32_t),
                      sysctls_.hashes_inner(place));
    }
    arena_->store64(offsetof(abi::route_copy, stamp), needs_.stamp);
}

// A part is written before anything points to it, and freed only after nothing does.
void Copy::write() {
    batch_.reset();
    try {
        if (arena_) {
            hops_.write(*arena_);
            targets_.write(*arena_);
            const bool has_new_leaves = tables_.write(*arena_);
            if (tables_.take_rearranged())
                ingresses_.touch();
            const bool has_new_chains = ingresses_.write(*arena_, tables_);
            if (has_new_chains || has_new_leaves)
                arena_->store(version_offset, arena_->load(version_offset) + 1);
            write_head();
        }
    } catch (const loader::Arena::Full&) {
        leave_array();
    }
    tables_.bury_dropped(arena());
    targets_.free_unused(arena());
}

void Copy::set_lease(uint64_t jiffies) {
    if (!arena_)
        return;
    arena_->store64(offsetof(abi::route_copy, lease), jiffies);
    has_fitted_ |= jiffies != 0;
}

void Copy::use_array(std::span<uint32_t> words) {
    // The version goes on counting, since the programs still remember leaves under the earlier ones.
    const uint32_t version = words[version_offset / sizeof(uint32_t)] + 1;
    std::ranges::fill(words, 0);
    arena_.emplace(words, sizeof(abi::route_copy));
    arena_->store(version_offset, version);
    has_fitted_ = false;
    constexpr uint32_t fixed_cells = sizeof(abi::route_copy::fixed_cells) / TRIE_UNIT;
    for (uint32_t reason = 1; reason < fixed_cells; reason++)
        arena_->store(abi::trie_offset(LEAF_ASKS(reason)), reason << TRIE_PLACE_SHIFT | abi::CELL_ASK);
    arena_->store64(offsetof(abi::route_copy, hash_seed), hash_seed_);
    arena_->write(offsetof(abi::route_copy, this_node),
                  bytes_of(abi::next_hop{.flags = abi::NEXT_HOP_LOCAL}));
    hops_.touch_all();
}

void Copy::leave_array() {
    if (!arena_)
        return;
    set_lease(0);
    bytes_last_used_ = arena_->used();
    arena_.reset();
    hops_.forget_places();
    targets_.forget_places();
    tables_.forget_places();
    ingresses_.forget_places();
}

void Copy::describe(Status& status) const {
    status.used_bytes = arena_ ? arena_->used() : 0;
    status.next_hops = hops_.size();
    status.tables.clear();
    for (const auto& [id, entry] : tables_.all())
        status.tables.push_back({.id = id,
                                 .routes = entry.table ? entry.table->routes().route_count() : 0,
                                 .is_copied = entry.state == Tables::State::published,
                                 .is_too_large = entry.state == Tables::State::too_large});
    status.transit_obstacles.clear();
    status.filtered_links.clear();
    for (const auto& [ifindex, transit] : needs_.ingresses)
        if (transit != Transit::off)
            status.transit_obstacles[ifindex] = {ingresses_.why_kernel_forwards(ifindex, AF_INET, tables_),
                                                 ingresses_.why_kernel_forwards(ifindex, AF_INET6, tables_)};
    status.following_obstacles.clear();
    for (const auto& [ifindex, following] : needs_.following)
        if (const auto* link = links_.find(ifindex))
            status.following_obstacles[link->name] = {
                ingresses_.why_kernel_runs_seg6(ifindex, AF_INET, tables_),
                ingresses_.why_kernel_runs_seg6(ifindex, AF_INET6, tables_)};
    for (const auto& [ifindex, link] : links_.all())
        if (const auto bystander = links_.egress_bystander(link); link.traffic_control && !bystander.empty())
            status.filtered_links[link.name] = bystander;
}

} // namespace srv6::routing
