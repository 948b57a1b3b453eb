// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/sentinel.h"

#include <algorithm>

#include <linux/netlink.h>

namespace srv6::runtime {
namespace {

bool covers_any(const Prefix& route, const std::set<Prefix>& prefixes) {
    const auto next = prefixes.lower_bound(route);
    return next != prefixes.end() && route.contains(next->address);
}

} // namespace

Sentinel::Urgency Sentinel::urgency_of(const host::Changes& changes) const {
    const auto is_used = [&](unsigned ifindex) { return interests_.links.contains(ifindex); };
    const auto is_of_interest = [&](const host::Link& link) { return interests_.include(link); };
    const auto binds_label = [&](const Prefix& route) { return covers_any(route, interests_.prefixes); };
    const bool rebinds_labels = changes.kept_neighbours || !changes.objects.empty() ||
                                std::ranges::any_of(changes.routes, binds_label);
    if (changes.are_incomplete || changes.global_sysctls ||
        std::ranges::any_of(changes.links, is_of_interest) ||
        std::ranges::any_of(changes.reconfigured, is_used) || (interests_.has_labels && rebinds_labels))
        return Urgency::at_once;

    // Labels and repairs go along whichever link the routes name, and these may have no route yet.
    const bool may_give_way = (interests_.has_labels && !changes.routes.empty()) ||
                              ((interests_.has_labels || interests_.has_isis) && !changes.links.empty());
    if (may_give_way || !changes.readdressed.empty() || changes.new_xdp_sender || changes.rules)
        return Urgency::eventually;
    return Urgency::never;
}

void Sentinel::note_failed_links(const host::Changes& changes) {
    constexpr size_t most_kept = 64;
    for (const auto& link : changes.links) {
        std::erase(failed_links_, link.ifindex);
        if (!link.is_up && interests_.links.contains(link.ifindex))
            failed_links_.push_back(link.ifindex);
        if (failed_links_.size() > most_kept)
            failed_links_.erase(failed_links_.begin());
    }
    if (changes.are_incomplete) // one may have come back unseen
        std::erase_if(failed_links_, [&](unsigned ifindex) { return reachability_.is_up(ifindex); });
}

bool Sentinel::works(const loader::Conduit& conduit) const {
    return std::ranges::all_of(conduit.links, [&](unsigned each) { return reachability_.is_up(each); }) &&
           (!conduit.routed || reachability_.is_reachable({AF_INET6, *conduit.routed})) &&
           !silent_probes_.contains(conduit.probe);
}

void Sentinel::signal() {
    if (!has_tables_)
        return;
    std::set<uint32_t> outages;
    for (const auto& [name, conduits] : interests_.dependencies)
        if (std::ranges::none_of(conduits, [&](const auto& each) { return works(each); }))
            outages.insert(name);
    signals_.set_outages(outages);
    signals_.set_failed_links(failed_links_);
}

Sentinel::Verdict Sentinel::react(const host::Changes& changes) {
    const std::lock_guard guard(mutex_);
    if (changes.any || changes.are_incomplete)
        signals_.forget_routes();
    const auto doubted = reachability_.apply(changes);
    note_failed_links(changes);
    auto urgency = urgency_of(changes);
    if (urgency == Urgency::at_once) // what depends on links alone need not wait for the kernel's answers
        signal();
    if (reachability_.ask_again(doubted)) {
        signal();
        urgency = Urgency::at_once;
    }
    const bool may_break_netfilter = changes.rules || changes.lost_own_route || changes.are_incomplete;
    return {.refresh = urgency, .needs_repair = interests_.has_netfilter && may_break_netfilter};
}

void Sentinel::read_probes() {
    silent_probes_.clear();
    for (const auto& probe : prober_.silent())
        silent_probes_.insert(probe.name());
}

void Sentinel::react_to_probes() {
    const std::lock_guard guard(mutex_);
    read_probes();
    signal();
    dataplane_.notes().set_silent_probes(silent_probes_);
}

void Sentinel::add(const compile::Interests& interests) {
    auto signals = dataplane_.signals();
    std::unique_lock lock(mutex_);
    interests_.add(interests);
    std::vector<Address> unknown;
    std::ranges::copy_if(interests.targets, std::back_inserter(unknown),
                         [&](const Address& target) { return reachability_.add(target); });
    const unsigned ingress = reachability_.ingress();
    lock.unlock();

    // There may be thousands, so the kernel is asked without the lock.
    host::Netlink netlink(NETLINK_ROUTE);
    std::vector<std::optional<host::Way>> ways;
    ways.reserve(unknown.size());
    for (const auto& target : unknown)
        ways.push_back(host::ask_way(netlink, target, ingress));

    lock.lock();
    for (size_t i = 0; i < unknown.size(); i++)
        reachability_.learn(unknown[i], ways[i]);
    std::swap(signals_, signals); // the earlier ones are unmapped without the lock
    has_tables_ |= !interests.links.empty();
    read_probes();
    signal();
}

void Sentinel::keep_only(compile::Interests interests) {
    auto signals = dataplane_.signals();
    const std::lock_guard guard(mutex_);
    std::swap(interests_, interests);
    std::swap(signals_, signals);
    reachability_.keep_only(interests_.targets);
    read_probes();
    signal();
    dataplane_.notes().set_silent_probes(silent_probes_);
}

} // namespace srv6::runtime
