// SPDX-License-Identifier: Apache-2.0
// Tables that no cache holds, hit at random.
#include <algorithm>

#include <fmt/format.h>

#include "tests/bench/parts.h"
#include "tests/bench/timing.h"

namespace srv6::bench {
namespace {

constexpr uint32_t route_count = 100'000;
// Each route is a /28, from 100.64.0.0 on, so they hold 1,600,000 destinations.
constexpr uint32_t destination_count = route_count * 16;
constexpr uint32_t ipv4_destination_at = 14 + 16;

std::string route(uint32_t number) {
    return fmt::format("100.{}.{}.{}", 64 + (number >> 12), number >> 4 & 0xff, number << 4 & 0xff);
}

std::vector<Row> measure_sids(Rig& rig, const std::string& name, uint32_t count) {
    std::vector<Case> entries;
    std::vector<std::string> sids;
    for (uint32_t i = 0; i < count; i++) {
        entries.push_back({.prefix = fmt::format("fc00:9:{:x}:{:x}::", 0x100 + (i >> 16), i & 0xffff),
                           .entry = {BASELINE_END}});
        sids.push_back(fmt::format(R"({{"function":{},"end-behavior-type":"End"}})", (1 << 24) + i));
    }
    rig.apply(
        "xdp", "",
        fmt::format(
            R"({{"srv6":{{"locators":{{"locator":[{{"name":"many","enable":true,"function-length":32,)"
            R"("prefix":{{"address":"fc00:9::","length":32}},"static":{{"local-sids":{{"sid":[{}]}}}}}}]}}}}}})",
            fmt::join(sids, ",")));
    const Case test{.name = name,
                    .port = core0,
                    .packet = srv6_packet({"fc00:9:100::", "fc00:0:2:4::"}, 0, udp_to("198.51.100.7")),
                    .spread = {count, 14 + 24 + 4, true}};
    return measure_cases(rig, load_baseline(entries), {test}, "");
}

std::vector<Row> measure_decapsulation(Rig& rig, const std::string& name) {
    std::string commands;
    for (uint32_t i = 0; i < route_count; i++)
        commands += fmt::format("route add {}/28 via 192.0.2.{} table 100\n", route(i), i % 2 == 0 ? 6 : 10);
    run_command("ip -batch -", commands);
    rig.apply("xdp");
    Case test{name,
              core0,
              srv6_packet({"fc00:0:9:1::", "fc00:0:1:4::"}, 1, udp_to(route(0))),
              "fc00:0:1:4::",
              {BASELINE_DECAP, 100}};
    test.spread = {destination_count, 40 + 8 + 2 * 16 + ipv4_destination_at, true, true};
    return measure_cases(rig, load_baseline(cases()), {test}, "");
}

std::vector<Row> measure_steering(Rig& rig, const std::string& name) {
    std::vector<Case> entries;
    std::vector<std::string> rules;
    const auto entry = pushing(BASELINE_ENCAP);
    for (uint32_t i = 0; i < route_count; i++) {
        entries.push_back({.prefix = fmt::format("::ffff:{}/124", route(i)), .entry = entry});
        rules.push_back(fmt::format(R"({{"name":"{0}","destination":"{0}/28","policy":"full"}})", route(i)));
    }
    rig.apply("xdp", "",
              fmt::format(R"({{"steering":{{"own-traffic":false,"rule":[{}]}}}})", fmt::join(rules, ",")));
    const Case test{.name = name,
                    .port = ce0,
                    .packet = udp_to(route(0)),
                    .spread = {destination_count, ipv4_destination_at, true, true}};
    return measure_cases(rig, load_baseline(entries), {test}, "");
}

} // namespace

std::vector<Row> measure_scale(const Options& options) {
    std::vector<Row> rows;
    const auto add = [&](const std::string& name, auto measure, auto... more) {
        if (!options.wants(name))
            return;
        Rig rig;
        append(rows, measure(rig, name, more...));
    };
    add("End, 100,000 SIDs at random", measure_sids, 100'000);
    add("End.DT4, 100,000 routes at random", measure_decapsulation);
    add("H.Encaps, 100,000 rules at random", measure_steering);
    return rows;
}

std::vector<Row> measure_million_sids(const Options& /*options*/) {
    Rig rig;
    return measure_sids(rig, "End, 1,000,000 SIDs at random", 1'000'000);
}

} // namespace srv6::bench
