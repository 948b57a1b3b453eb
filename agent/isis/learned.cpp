// SPDX-License-Identifier: Apache-2.0
#include "agent/isis/learned.h"

#include <algorithm>

namespace srv6::isis {
namespace {

// With TI-LFA alone, a repair outlasts its link's LSP by this, for the neighbors to converge.
constexpr std::chrono::milliseconds repair_hold(2000);
constexpr size_t most_views = 4;

bool routes_alike(const topology::Topology& a, const topology::Topology& b) {
    return std::ranges::equal(a.links, b.links, [&](const topology::Link& x, const topology::Link& y) {
        return x.name == y.name && x.metrics.igp == y.metrics.igp &&
               a.routers[x.from].is_overloaded == b.routers[y.from].is_overloaded;
    });
}

} // namespace

std::shared_ptr<const Learned> learn(const Reports& reports, const std::string& instance,
                                     const Protection& protection, const Learned& earlier) {
    auto learned = std::make_shared<Learned>(Learned{
        .instance = instance, .time = Learned::Clock::now(), .database = parse_reports(reports, instance)});
    learned->network = network_of(learned->database, instance, earlier.network);
    const auto& [topology, own] = learned->network;
    const bool avoids_loops = protection.loop_avoidance.count() > 0;
    if (!own || (!avoids_loops && !protection.protects_links))
        return learned;
    if (learned->time < earlier.settles) {
        learned->before = earlier.before;
        learned->settles = earlier.settles;
    }
    if (earlier.network.own && !routes_alike(topology, earlier.network.topology)) {
        learned->before.resize(std::min(learned->before.size(), most_views - 1));
        learned->before.insert(learned->before.begin(),
                               std::make_shared<topology::Topology>(earlier.network.topology));
        learned->settles = learned->time + (avoids_loops ? protection.loop_avoidance : repair_hold);
    }
    learned->repairs = topology::plan_repairs(topology, *own,
                                              {.protects_links = protection.protects_links,
                                               .before = learned->before,
                                               .avoids_loops = avoids_loops});
    return learned;
}

} // namespace srv6::isis
