// SPDX-License-Identifier: Apache-2.0
#include "agent/host/reachability.h"

#include <net/if.h>

#include <linux/rtnetlink.h>

#include "agent/host/own_link.h"

namespace srv6::host {

Reachability::Reachability() : netlink_(NETLINK_ROUTE) {
    load();
}

void Reachability::load() {
    up_ = links_that_are_up();
    objects_ = list_next_hop_objects();
    own_link_ = if_nametoindex(kernel_end);
}

bool Reachability::add(const Address& address) {
    return targets_.try_emplace(address).second;
}

// If an event had it asked for meanwhile, that answer is the later one.
void Reachability::learn(const Address& address, const std::optional<Way>& way) {
    if (const auto target = targets_.find(address); target != targets_.end() && !target->second.is_known)
        take_way(target->second, way);
}

void Reachability::keep_only(const std::set<Address>& addresses) {
    std::erase_if(targets_, [&](const auto& each) { return !addresses.contains(each.first); });
}

bool Reachability::is_reachable(const Address& address) const {
    const auto target = targets_.find(address);
    return target == targets_.end() || target->second.is_reachable;
}

bool Reachability::take_way(Target& target, const std::optional<Way>& way) {
    const bool was_reachable = target.is_reachable;
    target = {.is_known = true, .is_reachable = way && way->type == RTN_LOCAL};
    if (way) {
        for (const auto& leg : way->object == 0 ? way->legs : legs_of(way->object, objects_)) {
            egresses_.insert(leg.gateway.ifindex);
            target.is_reachable |= is_up(leg.gateway.ifindex);
        }
    }
    return target.is_reachable != was_reachable;
}

bool Reachability::ask_again(const Address& address, Target& target) {
    const bool was_known = target.is_known;
    const bool has_changed = take_way(target, ask_way(netlink_, address, own_link_));
    return has_changed || !was_known;
}

bool Reachability::apply_link(const Link& link) {
    const bool was_up = is_up(link.ifindex);
    if (link.is_up)
        up_.insert(link.ifindex);
    else
        up_.erase(link.ifindex);
    if (link.name == kernel_end) {
        own_link_ = if_nametoindex(link.name.c_str());
        return true;
    }
    return link.is_up != was_up && egresses_.contains(link.ifindex);
}

bool Reachability::apply(const Changes& changes) {
    bool doubts_all = changes.rules || changes.are_incomplete || !changes.objects.empty();
    for (const auto& link : changes.links)
        doubts_all |= apply_link(link);
    for (const auto& [object, is_gone] : changes.objects) {
        if (is_gone)
            objects_.erase(object.id);
        else
            objects_[object.id] = object;
    }
    if (changes.are_incomplete)
        load();

    bool has_changed = false;
    if (doubts_all) {
        for (auto& [address, target] : targets_)
            has_changed |= ask_again(address, target);
        return has_changed;
    }
    for (const auto& prefix : std::set(changes.routes.begin(), changes.routes.end()))
        for (auto each = targets_.lower_bound(prefix.address);
             each != targets_.end() && prefix.contains(each->first); ++each)
            has_changed |= ask_again(each->first, each->second);
    return has_changed;
}

} // namespace srv6::host
