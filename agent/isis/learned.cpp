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

Level learn_level(Network network, Learned::Clock::time_point now, const Protection& protection,
                  const Level& earlier) {
    Level level{std::move(network)};
    const auto& topology = level.network.topology;
    const bool avoids_loops = protection.loop_avoidance.count() > 0;
    if (!level.network.own || (!avoids_loops && !protection.protects_links))
        return level;
    if (now < earlier.settles) {
        level.before = earlier.before;
        level.settles = earlier.settles;
    }
    if (earlier.network.own && !routes_alike(topology, earlier.network.topology)) {
        level.before.resize(std::min(level.before.size(), most_views - 1));
        level.before.insert(level.before.begin(),
                            std::make_shared<topology::Topology>(earlier.network.topology));
        level.settles = now + (avoids_loops ? protection.loop_avoidance : repair_hold);
    }
    level.repairs = topology::plan_repairs(
        topology, *level.network.own,
        {.protects_links = protection.protects_links, .before = level.before, .avoids_loops = avoids_loops});
    // Past a repair's end, IPv4 would go by a topology for which the list was not made.
    if (!level.network.routes_ipv4_alike)
        std::erase_if(level.repairs, [](const auto& each) { return each.first.address.family == AF_INET; });
    return level;
}

} // namespace

const Network& Learned::network() const {
    const auto& links = backbone.network.topology.links;
    const bool is_in_backbone =
        std::ranges::any_of(links, [&](const auto& link) { return link.from == backbone.network.own; });
    return is_in_backbone || !area.network.own ? backbone.network : area.network;
}

bool Learned::has_settled_since() const {
    const auto has_settled = [](const Level& level) {
        return !level.before.empty() && Clock::now() >= level.settles;
    };
    return has_settled(area) || has_settled(backbone);
}

std::shared_ptr<const Learned> learn(const Reports& reports, const std::string& instance,
                                     const Protection& protection, const Learned& earlier) {
    auto learned = std::make_shared<Learned>(Learned{
        .instance = instance, .time = Learned::Clock::now(), .database = parse_reports(reports, instance)});
    const auto learn_one = [&](unsigned number, const Level& before) {
        auto network = network_of(learned->database, instance, number, before.network);
        mark_decapsulating(network, learned->database, protection.decapsulating_nodes);
        return learn_level(std::move(network), learned->time, protection, before);
    };
    learned->area = learn_one(1, earlier.area);
    learned->backbone = learn_one(2, earlier.backbone);
    return learned;
}

} // namespace srv6::isis
