// SPDX-License-Identifier: Apache-2.0
#include "agent/host/reachability.h"

#include <algorithm>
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
        target.object = way->object;
        for (const auto& leg : way->object == 0 ? way->legs : legs_of(way->object, objects_)) {
            target.egresses.push_back(leg.gateway.ifindex);
            target.is_reachable |= is_up(leg.gateway.ifindex);
        }
    }
    return target.is_reachable != was_reachable;
}

bool Reachability::ask_again(const std::set<Address>& addresses) {
    bool has_changed = false;
    for (const auto& address : addresses) {
        auto& target = targets_.at(address);
        has_changed |= !target.is_known;
        has_changed |= take_way(target, ask_way(netlink_, address, own_link_));
    }
    return has_changed;
}

bool Reachability::Doubts::concern(const Target& target) const {
    return everything || !target.is_known || (the_unreachable && !target.is_reachable) ||
           objects.contains(target.object) ||
           std::ranges::any_of(target.egresses, [&](unsigned each) { return links.contains(each); });
}

Reachability::Doubts Reachability::take_links_and_objects(const Changes& changes) {
    Doubts doubts{.everything = changes.rules || changes.are_incomplete};
    for (const auto& link : changes.links) {
        const bool has_flipped = link.is_up ? up_.insert(link.ifindex).second : up_.erase(link.ifindex) > 0;
        if (has_flipped)
            doubts.links.insert(link.ifindex);
        doubts.the_unreachable |= has_flipped && link.is_up;
        if (link.name == kernel_end) {
            own_link_ = if_nametoindex(kernel_end);
            doubts.everything = true;
        }
    }
    for (const auto& [object, is_gone] : changes.objects) {
        if (is_gone)
            objects_.erase(object.id);
        else
            objects_[object.id] = object;
        doubts.objects.insert(object.id);
        doubts.the_unreachable = true;
        for (const auto& [id, group] : objects_)
            if (group.members.contains(object.id))
                doubts.objects.insert(id);
    }
    if (changes.are_incomplete)
        load();
    return doubts;
}

std::set<Address> Reachability::apply(const Changes& changes) {
    const auto doubts = take_links_and_objects(changes);
    std::set<Address> doubted;
    if (doubts.everything || !doubts.links.empty() || !doubts.objects.empty())
        for (const auto& [address, target] : targets_)
            if (doubts.concern(target))
                doubted.insert(address);
    for (const auto& prefix : changes.routes)
        for (auto each = targets_.lower_bound(prefix.address);
             each != targets_.end() && prefix.contains(each->first); ++each)
            doubted.insert(each->first);
    return doubted;
}

} // namespace srv6::host
