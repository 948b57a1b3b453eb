// SPDX-License-Identifier: Apache-2.0
// Each proxy both ways: alone, among 1,000 services, and with many flows.
#include <fmt/core.h>

#include "tests/bench/parts.h"
#include "tests/bench/timing.h"

namespace srv6::bench {
namespace {

constexpr uint32_t first_function = 0x1000;
constexpr uint32_t most_services = 1000;
constexpr uint32_t most_flows = 1'100'000; // as per_flow_proxy says
// Offsets in a frame.
constexpr uint32_t function_at = 14 + 24 + 4;
constexpr uint32_t ports_at = 14 + 20;
constexpr uint32_t inner_ports_at = ports_at + 40 + 8 + 3 * 16;

struct Proxy {
    const char* name;
    const char* behaviour;
    const char* container;
    const char* parameter;
    baseline_action to_service;
    bool is_labelled = false;
};

constexpr Proxy static_proxy{"End.AS", "static-proxy", "static-proxy",
                             R"(inner-packet-type: IPv4
              packet-cache-info: {srv6-sids: ["fc00:0:2:1::", "fc00:0:3:4::"]})",
                             BASELINE_STATIC_PROXY};
constexpr Proxy dynamic_proxy{"End.AD", "dynamic-proxy", "dynamic-proxy", "", BASELINE_DYNAMIC_PROXY};
constexpr Proxy masquerading_proxy{"End.AM", "Masquerading-proxy", "masquerading-proxy", "",
                                   BASELINE_MASQUERADE};
constexpr Proxy per_flow_proxy{"End.AD", "dynamic-proxy", "dynamic-proxy", R"(cache: per-flow
              max-flows: 1100000)",
                               BASELINE_FLOW_PROXY};

constexpr Proxy static_label_proxy{"Static proxy on labels",   "static-proxy",        "static-proxy",
                                   R"(inner-packet-type: IPv4
              packet-cache-info: {mpls-sids: [16002, 99]})", BASELINE_STATIC_PROXY, true};
constexpr Proxy dynamic_label_proxy{
    "Dynamic proxy on labels", "dynamic-proxy", "dynamic-proxy", "", BASELINE_DYNAMIC_PROXY, true};

struct Setup {
    Proxy proxy;
    const char* label = "";
    uint32_t services = 1;
    uint32_t flows = 0;
};

std::string return_port(uint32_t service) {
    return service == 0 ? "svc1" : fmt::format("back{}", service);
}

void add_return_ports() {
    std::string commands;
    for (uint32_t i = 1; i < most_services; i++)
        commands +=
            fmt::format("link add {0} up type veth peer far-{0}\nlink set far-{0} up\n", return_port(i));
    run_command("echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6"); // no stray frames
    run_command("ip -batch -", commands);
    run_command("echo 0 > /proc/sys/net/ipv6/conf/default/disable_ipv6");
}

std::string config_of(const Setup& setup) {
    std::string config;
    for (uint32_t i = 0; i < setup.services; i++)
        config += fmt::format(
            fmt::runtime(embedded("service.yaml")), fmt::arg("function", first_function + i),
            fmt::arg("dataplane", setup.proxy.is_labelled ? "mpls" : "srv6"),
            fmt::arg("binding",
                     setup.proxy.is_labelled
                         ? "{}"
                         : fmt::format("{{srv6: {{locator: main, function: {}}}}}", first_function + i)),
            fmt::arg("behaviour", setup.proxy.behaviour), fmt::arg("container", setup.proxy.container),
            fmt::arg("port", return_port(i)), fmt::arg("parameter", setup.proxy.parameter));
    return config;
}

Segments chain_of(uint32_t service) {
    return {fmt::format("fc00:0:1:{:x}::", first_function + service), "fc00:0:2:1::", "fc00:0:3:4::"};
}

Case to_service(const Setup& setup, uint32_t service) {
    const auto chain = chain_of(service);
    Case test{fmt::format("{} to service{}", setup.proxy.name, setup.label), core0,
              srv6_packet(chain, 0, udp_to("198.51.100.7")), chain[0],
              via(setup.proxy.to_service, "2001:db8:3::2")};
    test.entry.ifindex = ifindex(return_port(service));
    test.spread = setup.flows ? Spread{setup.flows, inner_ports_at} : Spread{setup.services, function_at};
    return test;
}

void address_to_label(Case& test, runtime::Agent& agent) {
    agent.reader().inspect([&](const state::Sources& sources) {
        const Label label = sources.plan.services[0].sid_number;
        test.packet = label_stack({label, 16002, 99}, 64) + udp_to("198.51.100.7");
        test.prefix = std::to_string(label);
        test.spread = {};
    });
}

// A test run has one ingress port, so this is one service's traffic.
Case from_service(const Setup& setup) {
    Case test{fmt::format("{} from service{}", setup.proxy.name, setup.label), svc1, udp_to("198.51.100.7")};
    test.spread = {setup.flows, ports_at};
    if (setup.proxy.is_labelled && setup.proxy.to_service == BASELINE_STATIC_PROXY) {
        const auto stack = label_stack({16002, 99}, 63);
        test.entry = {.action = BASELINE_PUSH_LABELS, .header = {stack.size()}};
        stack.copy(reinterpret_cast<char*>(test.entry.header.words), stack.size());
    } else if (setup.proxy.to_service == BASELINE_STATIC_PROXY) {
        test.entry = pushing(BASELINE_ENCAP);
    } else if (setup.proxy.to_service == BASELINE_FLOW_PROXY) {
        test.entry = {BASELINE_FLOW_RETURN};
    } else if (setup.proxy.to_service == BASELINE_MASQUERADE) {
        test.entry = {BASELINE_DEMASQUERADE};
        test.packet = srv6_packet(chain_of(0), 1, test.packet);
        test.packet.replace(24, 16, test.packet.substr(48, 16)); // Segment List[0]
    }
    return test;
}

} // namespace

std::vector<Row> measure_proxies(const Options& options) {
    std::vector<Setup> setups{{static_proxy},
                              {dynamic_proxy},
                              {masquerading_proxy},
                              {static_label_proxy},
                              {dynamic_label_proxy},
                              {per_flow_proxy, ", 1,000 flows", 1, 1000},
                              {per_flow_proxy, ", 1,000,000 flows", 1, 1'000'000}};
    for (const auto& proxy : {static_proxy, dynamic_proxy, masquerading_proxy})
        setups.push_back({proxy, ", 1,000 services", most_services});

    Rig rig;
    std::vector<Row> rows;
    for (const auto& setup : setups) {
        std::vector cases{to_service(setup, 0), from_service(setup)};
        if (!options.wants(cases[0].name) && !options.wants(cases[1].name))
            continue;
        if (ifindex(return_port(setup.services - 1)) == 0)
            add_return_ports();
        rig.apply("xdp", config_of(setup));
        if (setup.proxy.is_labelled)
            address_to_label(cases[0], rig.agent());
        auto entries = cases;
        entries.push_back(swapping_case());
        for (uint32_t i = 1; i < setup.services; i++)
            entries.push_back(to_service(setup, i));
        const auto baseline = load_baseline(entries, setup.flows ? most_flows : 1);
        append(rows, measure_cases(rig, baseline, cases, options.wanted));
    }
    return rows;
}

std::vector<Row> measure_cores(const Options& /*options*/) {
    if (usable_cpus().size() < 2)
        return {};
    const Setup setup{dynamic_proxy};
    Rig rig;
    rig.apply("xdp", config_of(setup));
    std::vector<Row> rows;
    for (const auto& test : {cases().front(), to_service(setup, 0), from_service(setup)})
        rows.push_back(measure_two_cores(rig, test));
    return rows;
}

} // namespace srv6::bench
