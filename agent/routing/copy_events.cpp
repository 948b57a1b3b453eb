// SPDX-License-Identifier: Apache-2.0
// What each of the kernel's events does to the copy.
#include <linux/rtnetlink.h>

#include "agent/routing/copy.h"
#include "agent/routing/unannounced.h"

namespace srv6::routing {

// Packets must see changes in the kernel's order: a route that moves is added in one place before it is
// removed from another. So each event is written before the next, but for a run of routes in one trie,
// whose addresses each go straight from their first state to their last.
void Copy::apply(const nlmsghdr& event) {
    const auto type = event.nlmsg_type;
    if (type == RTM_NEWROUTE || type == RTM_DELROUTE) {
        apply_route(event);
        return;
    }
    if (batch_)
        write();
    switch (type) {
    case RTM_NEWNEXTHOP:
    case RTM_DELNEXTHOP:
        apply_object(event);
        break;
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH:
        if (const auto neighbour = links_.apply_neighbour(event))
            touch(*neighbour);
        break;
    case RTM_NEWRULE:
    case RTM_DELRULE:
        ingresses_.doubt_rules();
        break;
    case RTM_NEWNETCONF:
        read_sysctls();
        [[fallthrough]];
    case RTM_NEWLINK:
    case RTM_DELLINK:
        apply(links_.apply(event));
        break;
    case RTM_NEWADDR:
    case RTM_DELADDR:
        apply(links_.apply(event));
        if (followed_ && followed_->source().apply(event))
            targets_.touch_followed();
        break;
    case RTM_NEWQDISC:
    case RTM_DELQDISC:
    case RTM_NEWTFILTER:
    case RTM_DELTFILTER:
    case RTM_DELCHAIN:
        apply_traffic_control(event);
        break;
    default:
        return;
    }
    write();
}

void Copy::apply_route(const nlmsghdr& event) {
    const auto route = host::parse_route(event);
    if (!route)
        return;
    const TableId table{route->way.family, route->table};
    const bool is_in_trie = route->prefix.length > SHORT_PREFIX_BITS;
    if (batch_ && (batch_ != table || !is_in_trie))
        write();
    tables_.apply(*route, event);
    if (audit_)
        audit_->note_route(*route);
    batch_ = table;
    if (!is_in_trie)
        write();
}

void Copy::bury(TargetId id) {
    targets_.bury(id);
    if (audit_)
        audit_->note_unannounced_change();
}

// Its routes go with it, and it leaves its groups. A group that is then empty goes too.
void Copy::remove_object(uint32_t id) {
    if (objects_.erase(id) == 0)
        return;
    for (const TargetId target : targets_.of_object(id))
        bury(target);
    std::vector<uint32_t> emptied;
    for (auto& [group_id, group] : objects_) {
        if (group.members.erase(id) == 0)
            continue;
        targets_.touch_object(group_id);
        if (group.members.empty())
            emptied.push_back(group_id);
    }
    for (const uint32_t group_id : emptied)
        remove_object(group_id);
}

void Copy::apply_object(const nlmsghdr& event) {
    const auto object = host::parse_next_hop_object(event);
    if (event.nlmsg_type == RTM_DELNEXTHOP) {
        remove_object(object.id);
        return;
    }
    const bool is_new = objects_.insert_or_assign(object.id, object).second;
    targets_.touch_object(object.id);
    if (is_new)
        return;
    for (const auto& [group_id, group] : objects_)
        if (group.members.contains(object.id))
            targets_.touch_object(group_id);
}

void Copy::touch(const host::Gateway& neighbour) {
    hops_.touch(neighbour);
    targets_.touch(neighbour);
}

// Starts to follow what tc does on a link. That matters to XDP on a VLAN, and to transit anywhere.
void Copy::watch_traffic_control(unsigned ifindex) {
    const auto* link = links_.find(ifindex);
    if (link && !link->traffic_control && link->has_neighbours &&
        (link->vlan || ingresses_.bypasses_kernel()))
        apply(links_.reread_traffic_control(ifindex));
}

void Copy::apply_traffic_control(const nlmsghdr& event) {
    const unsigned changed = host::header_of<tcmsg>(event).tcm_ifindex;
    if (changed != TCM_IFINDEX_MAGIC_BLOCK) {
        if (const auto* link = links_.find(changed); link && link->traffic_control)
            apply(links_.reread_traffic_control(changed));
        return;
    }
    for (const auto& [ifindex, link] : links_.all())
        if (link.traffic_control)
            apply(links_.reread_traffic_control(ifindex));
}

void Copy::apply(const std::optional<Links::Change>& change) {
    if (!change)
        return;
    const auto aftermath = aftermath_of(*change, links_, objects_, targets_);
    for (const TargetId id : aftermath.doubted_targets)
        tables_.read_again_with(id);
    for (const TargetId id : aftermath.removed_targets)
        bury(id);
    for (const uint32_t id : aftermath.removed_objects)
        remove_object(id);

    for (const unsigned ifindex : links_.vlans_on(change->ifindex))
        apply(Links::Change{.ifindex = ifindex});
    hops_.touch_link(change->ifindex);
    targets_.touch_link(change->ifindex);
    const auto* link = links_.find(change->ifindex);
    if (needs_.ingresses.contains(change->ifindex) || (link && link->kind == "vrf")) {
        ingresses_.touch();
        must_choose_tables_ = true;
    }
    if (const auto* master = link ? links_.find(link->master) : nullptr; master && master->kind == "bond")
        apply(Links::Change{.ifindex = master->ifindex});
    // A link that first comes up gets its default qdisc, with no event.
    if (change->came_up && link->traffic_control)
        apply(links_.reread_traffic_control(change->ifindex));
    watch_traffic_control(change->ifindex);
}

} // namespace srv6::routing
