// SPDX-License-Identifier: Apache-2.0
// The main rows: many flows over large tables, and what other shapes of table add to them.
#include "tests/bench/parts.h"
#include "tests/bench/timing.h"
#include "tests/bench/traffic.h"
#include "tests/bench/vpp.h"

namespace srv6::bench {
namespace {

constexpr const char* mean_row = "Geometric mean, 65,536 flows";

// Returns the baseline, which agrees with the product on every kind of traffic.
Programs set_up(Rig& rig, const Router& router, const std::vector<Case>& cases) {
    set_routes(router.routes);
    rig.configure(std::string(embedded("router.yaml")), router.config());
    rig.start_daemon();
    auto baseline = router.baseline();
    prepare_cases(rig, baseline, cases);
    return baseline;
}

std::vector<Case> many_flows_of(const std::vector<Traffic>& kinds) {
    std::vector<Case> cases;
    std::ranges::transform(kinds, std::back_inserter(cases), &Traffic::many_flows);
    return cases;
}

Row mean_of(const std::vector<Row>& rows) {
    Row mean{mean_row, geometric_mean(rows, &Row::value), geometric_mean(rows, &Row::baseline)};
    for (const auto column : {&Row::one_flow, &Row::no_daemon, &Row::vpp, &Row::vpp_one_flow})
        if (rows.front().*column)
            mean.*column = geometric_mean(rows, column);
    return mean;
}

// Routes far from the others, which keep a table from being one dense block.
void add_default_and_strays(const Router& /*router*/) {
    std::vector<Route> routes;
    for (const uint32_t table : {main_table, tenant_table})
        for (const char* prefix : {"0.0.0.0/0", "9.9.9.9/32", "172.20.0.0/14", "198.51.100.128/25",
                                   "203.0.113.0/24", "::/0", "64:ff9b::/96", "2001:db8:eeee::5/128",
                                   "2620:fe::/48", "3fff:800::/24", "fc00:7::/32", "fd12:3456::/40"})
            routes.push_back({prefix_of(prefix), table, ce0});
    set_routes(routes);
}

void add_legs(const Router& router) {
    set_multipath_routes(router.routes);
}

// The baseline of these rows is the product itself, just before the tables are changed.
std::vector<Row> measure_shape(const std::string& name, void (*reshape)(const Router&)) {
    const Router router;
    const auto kinds = traffic_through(router);
    auto cases = many_flows_of(kinds);
    Rig rig(gateway_commands());
    const auto baseline = set_up(rig, router, cases);
    std::vector<Row> rows;
    for (size_t i = 0; i < cases.size(); i++) {
        rows.push_back({.name = name + ", worst: " + kinds[i].name, .baseline = time_product(rig, cases[i])});
        cases[i].has_many_paths = reshape == add_legs;
    }

    rig.stop_daemon();
    reshape(router);
    rig.start_daemon();
    prepare_cases(rig, baseline, cases);
    for (size_t i = 0; i < cases.size(); i++)
        rows[i].value = time_product(rig, cases[i]);
    return {
        {name + ", geometric mean", geometric_mean(rows, &Row::value), geometric_mean(rows, &Row::baseline)},
        std::ranges::max(rows, {}, [](const Row& row) { return row.value / row.baseline; })};
}

} // namespace

std::vector<Row> measure_flows(const Options& options) {
    const Router router;
    const auto kinds = traffic_through(router);
    std::vector<size_t> wanted;
    for (size_t i = 0; i < kinds.size(); i++)
        if (options.wants(kinds[i].row_name()) || options.wants(mean_row))
            wanted.push_back(i);
    if (wanted.empty())
        return {};

    const auto cases = many_flows_of(kinds);
    Rig rig(gateway_commands());
    const auto baseline = set_up(rig, router, cases);
    std::optional<Vpp> vpp;
    if (!options.vpp.empty()) {
        vpp.emplace(options.vpp, router);
        const auto to_service = std::ranges::find(kinds, svc0, &Traffic::egress);
        vpp->time(to_service->one_flow(), svc0); // fills its proxy's cache
    }

    std::vector<Row> rows;
    for (const size_t i : wanted) {
        const Case single = kinds[i].one_flow();
        Row row = time_beside_baseline(rig, baseline, cases[i]);
        row.one_flow = time_product(rig, single);
        if (vpp) {
            row.vpp = vpp->time(cases[i], kinds[i].egress);
            row.vpp_one_flow = vpp->time(single, kinds[i].egress);
        }
        rows.push_back(row);
    }
    rig.stop_daemon();
    for (size_t i = 0; i < rows.size(); i++)
        rows[i].no_daemon = time_product(rig, cases[wanted[i]]);
    if (rows.size() == kinds.size())
        rows.push_back(mean_of(rows));
    return rows;
}

std::vector<Row> measure_table_shapes(const Options& options) {
    std::vector<Row> rows;
    for (const auto& [name, reshape] :
         {std::pair{"8-way ECMP", &add_legs}, {"A default route and strays", &add_default_and_strays}})
        if (options.wants(name))
            append(rows, measure_shape(name, reshape));
    return rows;
}

} // namespace srv6::bench
