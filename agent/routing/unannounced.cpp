// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/unannounced.h"

#include <algorithm>

#include <linux/rtnetlink.h>

namespace srv6::routing {
namespace {

enum class Fate { stays, goes, unknown };

bool is_down(const host::Leg& leg, const Links& links) {
    const auto* link = links.find(leg.gateway.ifindex);
    return !link || !link->is_enabled;
}

// The kernel's fib_sync_down_dev().
Fate ipv4_fate(const host::Way& way, const Links::Change& change, const Links& links) {
    if (change.is_gone)
        return Fate::goes;
    if (!change.lost_ipv4 && (!change.went_down || way.type == RTN_LOCAL))
        return Fate::stays;
    auto fate = Fate::goes;
    for (const auto& leg : way.legs) {
        if (leg.gateway.ifindex == change.ifindex || is_down(leg, links))
            continue;
        if (!links.find(leg.gateway.ifindex)->lost_ipv4)
            return Fate::stays;
        fate = Fate::unknown;
    }
    return fate;
}

// The kernel's fib6_nh_mtu_change() and fib6_ifdown(). The latter sends events for the routes that it
// removes, unless skip_notify_on_dev_down is set: that is `is_untold`.
Fate ipv6_fate(const host::Way& way, const Links::Change& change, const Links& links, bool is_untold) {
    if (change.changed_mtu && way.mtu != 0)
        return Fate::unknown;
    if (!is_untold)
        return Fate::stays;
    if (change.went_down &&
        std::ranges::all_of(way.legs, [&](const auto& leg) { return is_down(leg, links); }))
        return Fate::goes;
    return change.is_gone || change.lost_ipv6 ? Fate::unknown : Fate::stays;
}

// The kernel's nh_netdev_event(). A link that has carrier and is not running may have lost it for a moment.
bool is_flushed(uint32_t object, const Link* link) {
    if (!link || !link->is_enabled)
        return true;
    return !link->is_running && (!link->is_up || !host::next_hop_object_exists(object));
}

} // namespace

Aftermath aftermath_of(const Links::Change& change, const Links& links, const host::NextHopObjects& objects,
                       const Targets& targets) {
    Aftermath aftermath;
    const auto* link = links.find(change.ifindex);
    if (!link || !link->is_running)
        for (const auto& [id, object] : objects)
            if (object.leg && object.leg->gateway.ifindex == change.ifindex && is_flushed(id, link))
                aftermath.removed_objects.insert(id);

    const bool is_untold =
        (change.went_down || change.lost_ipv6) && read_sysctl("ipv6/route/skip_notify_on_dev_down") != 0;
    for (const TargetId id : targets.on_link(change.ifindex)) {
        const auto& way = targets.way(id);
        auto fate = Fate::stays;
        if (way.family == AF_INET6 && (way.object == 0 || change.changed_mtu))
            fate = ipv6_fate(way, change, links, is_untold && way.object == 0);
        else if (way.object == 0)
            fate = ipv4_fate(way, change, links);
        if (fate == Fate::goes)
            aftermath.removed_targets.push_back(id);
        else if (fate == Fate::unknown)
            aftermath.doubted_targets.push_back(id);
    }
    return aftermath;
}

} // namespace srv6::routing
