// SPDX-License-Identifier: Apache-2.0
// Path computation among 1,000 nodes and 5,000 links, each link in both directions.
#include <algorithm>
#include <chrono>
#include <random>

#include "agent/topology/path.h"
#include "tests/bench/parts.h"

namespace srv6::bench {
namespace {

constexpr uint32_t router_count = 1000;

// A ring, so that it is connected, and random chords.
topology::Topology random_network(std::mt19937& random) {
    topology::Topology network;
    for (uint32_t i = 0; i < router_count; i++) {
        network.routers.push_back(
            {.name = std::to_string(i), .srgb = {{{16000, 23999}}}, .sids = {{.value = i, .is_node = true}}});
        if (i % 100 == 0)
            network.routers.back().services = {{"firewall", {}, 15000}, {"dpi", {}, 15001}};
    }
    const auto below = [&](uint32_t limit) { return static_cast<uint32_t>(random() % limit); };
    for (uint32_t i = 0; i < 5000; i++) {
        const uint32_t a = i % router_count;
        const uint32_t b = (a + 1 + (i < router_count ? 0 : below(router_count - 1))) % router_count;
        const topology::Metrics metrics{below(10) + 1, below(10) + 1, below(5000) + 1, {}, {below(20)}};
        for (const auto& [from, to] : {std::pair{a, b}, {b, a}})
            network.links.push_back({.from = from, .to = to, .metrics = metrics, .label = 30000 + i});
    }
    return network;
}

} // namespace

std::vector<Row> measure_paths(const Options& /*options*/) {
    using Request = topology::PathRequest;
    std::mt19937 random(1);
    const auto network = random_network(random);
    std::vector<Row> rows;
    for (auto [name, request] :
         {std::pair{"Path by IGP metric", Request{}},
          {"Path by delay, 2 services, an SRLG",
           Request{.metric = Request::Metric::delay, .services = {"firewall", "dpi"}, .avoided_srlgs = {1}}},
          {"Path of a disjoint pair",
           Request{.metric = Request::Metric::te, .disjoint = Request::Disjoint::second}}}) {
        Row row{std::string(name) + ", worst, against 50 ms", 0, 50e6};
        request.as_labels = true;
        for (int i = 0; i < 50; i++) {
            request.destination = std::to_string(500 + random() % 500);
            const auto start = std::chrono::steady_clock::now();
            const auto path =
                topology::find_path(network, std::array{topology::Igp(network)}, random() % 500, request);
            row.value = std::max(
                row.value,
                std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count());
            require(network.routers[network.links[path.links.back()].to].name == request.destination,
                    "a path ends elsewhere");
        }
        rows.push_back(row);
    }
    return rows;
}

} // namespace srv6::bench
