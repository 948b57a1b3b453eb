// SPDX-License-Identifier: Apache-2.0
// The copy of the kernel's routing at its largest: what packets cost, and what keeping it does.
#include <linux/netlink.h>
#include <thread>

#include <fmt/format.h>

#include "tests/bench/internet.h"
#include "tests/bench/parts.h"
#include "tests/bench/timing.h"

namespace srv6::bench {
namespace {

using namespace std::chrono_literals;

constexpr double megabyte = 1e6;
constexpr const char* tenant_sid = "fc00:0:1:46::";
constexpr const char* copying_row = "Internet table, time to copy";
constexpr const char* tenants_row = "1,000 tenant tables of 100 routes, maps";
constexpr int route_changes = 100;

// With an End.DT46 for each table. The first is tenant_sid.
void configure(Rig& rig, const std::vector<uint32_t>& tables) {
    std::vector<std::string> sids;
    for (const uint32_t table : tables)
        sids.push_back(fmt::format(R"({{"function":{0},"end-behavior-type":"End.DT46",)"
                                   R"("end-dt46":{{"lookup-table-ipv4":{1},"lookup-table-ipv6":{1}}}}})",
                                   sids.empty() ? 0x46 : 0x1000 + sids.size(), table));
    rig.configure(std::string(embedded("router.yaml")),
                  fmt::format(R"({{"srv6":{{"locators":{{"locator":[{{"name":"main",)"
                              R"("static":{{"local-sids":{{"sid":[{}]}}}}}}]}}}}}})",
                              fmt::join(sids, ",")));
}

void install(Rig& rig, const Internet& internet) {
    set_routes(internet.ipv4);
    set_routes(internet.ipv6);
    configure(rig, {tenant_table});
}

std::string packet_into(const Route& route, Random& random) {
    return srv6_packet({"fc00:0:9:1::", tenant_sid}, 1, udp_to(random_address(route.prefix, random).text()));
}

// Gives a route another gateway, and waits for a packet to go there. No longer route may lie within it.
double time_change(Rig& rig, host::Netlink& kernel, Route& route, Random& random) {
    const auto frame = frame_for(core0, packet_into(route, random));
    const auto follows_route = [&] {
        return rig.run_again(core0, frame, 1)
            .frame.starts_with(bytes_of(gateway_mac(route.port, route.gateway)));
    };
    rig.run(rig.product().get(), core0, frame, 2);
    require(follows_route(), "a packet does not follow its route");
    route.gateway = (route.gateway + 1) % gateways_per_port;
    const auto start = Clock::now();
    set_route(kernel, route);
    while (!follows_route()) {
        require(Clock::now() < start + 5s, "packets do not follow a changed route");
        std::this_thread::sleep_for(20us);
    }
    return ns_since(start);
}

std::vector<double> time_changes(Rig& rig, Internet& internet) {
    constexpr size_t longest_routes = 90'000; // each family ends with at least so many
    host::Netlink kernel(NETLINK_ROUTE);
    Random random(4);
    const uint64_t asked_before = rig.counts().asked_kernel;
    std::vector<double> times;
    for (int i = 0; i < route_changes; i++) {
        auto& routes = i % 2 == 0 ? internet.ipv4 : internet.ipv6;
        std::this_thread::sleep_for(10ms);
        times.push_back(
            time_change(rig, kernel, routes[routes.size() - 1 - random() % longest_routes], random));
    }
    require(rig.counts().asked_kernel == asked_before, "packets asked the kernel while routes changed");
    return times;
}

std::vector<Row> measure_internet_copy() {
    Internet internet;
    Rig rig(gateway_commands());
    install(rig, internet);
    const auto start = Clock::now();
    const auto anonymous_bytes = static_cast<double>(rig.start_daemon().peak_anonymous_bytes());
    const double took = ns_since(start);
    const auto changes = time_changes(rig, internet);
    return {{copying_row, took, 10e9},
            {"Internet table, maps", static_cast<double>(rig.map_bytes()), 256 * megabyte, "bytes"},
            {"Internet table, the daemon's anonymous memory", anonymous_bytes, 200 * megabyte, "bytes"},
            {"Internet table, one route changed, median", median(changes), 5e6},
            {"Internet table, one route changed, worst", std::ranges::max(changes), 5e6}};
}

Row measure_tenants() {
    std::vector<uint32_t> tables;
    std::vector<Route> routes;
    for (uint32_t table = 1000; table < 2000; table++) {
        tables.push_back(table);
        for (uint8_t net = 0; net < 100; net++)
            routes.push_back({{{AF_INET, {10, static_cast<uint8_t>(table), net}}, 24}, table, ce0});
    }
    Rig rig(gateway_commands());
    set_routes(routes);
    configure(rig, tables);
    rig.start_daemon();
    return {tenants_row, static_cast<double>(rig.map_bytes()), 64 * megabyte, "bytes"};
}

} // namespace

std::vector<Row> measure_internet(const Options& options) {
    const auto name = [](const char* family) { return fmt::format("End.DT46, Internet table, {}", family); };
    if (!options.wants(name("IPv4")) && !options.wants(name("IPv6")))
        return {};
    const Internet internet;
    Rig rig(gateway_commands());
    install(rig, internet);
    rig.start_daemon();
    const auto baseline = load_baseline({{.prefix = tenant_sid, .entry = {BASELINE_DECAP, tenant_table}}});

    std::vector<Row> rows;
    Random random(5);
    for (const auto& [family, routes] : {std::pair{"IPv4", &internet.ipv4}, {"IPv6", &internet.ipv6}}) {
        std::vector<Case> one{{.name = name(family), .port = core0}};
        auto& test = one.front();
        while (test.flows.size() < POOL_FRAMES)
            test.flows.push_back(packet_into(random_item(*routes, random), random));
        test.packet = test.flows.front();
        append(rows, measure_cases(rig, baseline, one, options.wanted));
    }
    return rows;
}

std::vector<Row> measure_copying(const Options& options) {
    std::vector<Row> rows;
    if (options.wants(copying_row))
        rows = measure_internet_copy();
    if (options.wants(tenants_row))
        rows.push_back(measure_tenants());
    return rows;
}

} // namespace srv6::bench
