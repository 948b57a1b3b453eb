// SPDX-License-Identifier: Apache-2.0
// The kernel's own seg6 routes: what their packets cost, and how soon packets follow them.
#include <thread>

#include <fmt/format.h>

#include "tests/bench/parts.h"
#include "tests/bench/replay.h"
#include "tests/bench/timing.h"
#include "tests/bench/traffic.h"

namespace srv6::bench {
namespace {

using namespace std::chrono_literals;

constexpr uint32_t vpn_routes = 100'000;
constexpr uint32_t vpn_changes = 100;
constexpr const char* following_config =
    R"({"dataplane":{"follow-kernel":true,"interface":[{"name":"core*","mode":"xdp"},{"name":"ce0","mode":"xdp"}]}})";

// The VM's link stands for the one of that name here.
std::string link_commands() {
    return fmt::format("link add core1 index {} up type bridge\nlink set lo up\n"
                       "address add 2001:db8:1::1/64 dev core1 nodad\n",
                       ifindex("core1"));
}

// Policies are groups of nexthop objects, as zebra makes them, with a member for each of two gateways.
size_t group_of(size_t policy) {
    return 3 * (policy + 1);
}

// End.DT4 is missing, since it takes a VRF device.
std::string router_commands(const Router& router) {
    std::string commands;
    for (const auto& sid : router.end_sids)
        commands += fmt::format("route add {} encap seg6local action End dev core1\n", sid.text());
    for (const auto& sid : router.dt6_sids)
        commands += fmt::format("route add {} encap seg6local action End.DT6 table {} dev core1\n",
                                sid.text(), tenant_table);
    commands +=
        fmt::format("route add {} encap seg6local action End flavors next-csid lblen 32 nflen 16 dev core1\n",
                    Router::micro_sid);
    for (size_t policy = 0; policy < router.policies.size(); policy++) {
        const size_t group = group_of(policy);
        for (const unsigned member : {1, 2})
            commands += fmt::format("nexthop add id {} encap seg6 mode encap segs {} via {} dev core1\n",
                                    group + member, fmt::join(router.policies[policy], ","),
                                    gateway_address(AF_INET6, core1, member).text());
        commands += fmt::format("nexthop add id {} group {}/{}\n", group, group + 1, group + 2);
    }
    for (const auto& rule : router.rules)
        commands += fmt::format("route add {} nhid {}\n", rule.prefix.text(), group_of(rule.policy));
    return commands;
}

// One in five is IPv6.
Prefix vpn_prefix(uint32_t number) {
    if (number % 5 == 0)
        return {prefix_of("3fff:3::/32").address.with_bits(32, 24, number), 56};
    return {prefix_of("20.0.0.0/6").address.with_bits(6, 18, number), 24};
}

std::string vpn_route(uint32_t number, size_t policy) {
    return fmt::format("route replace {} nhid {}\n", vpn_prefix(number).text(), group_of(policy));
}

// Returns once a packet for the route leaves for the policy's first segment.
void await_route(Rig& rig, uint32_t number, const Segments& policy) {
    constexpr size_t outer_destination_at = 38;
    const auto first_segment = Address::parse(policy.front()).value();
    const auto frame = frame_for(ce0, udp_to(vpn_prefix(number).address.text()));
    const auto deadline = Clock::now() + 20s;
    while (rig.run(rig.product().get(), ce0, frame, 1).frame.find(first_segment.octets()) !=
           outer_destination_at) {
        require(Clock::now() < deadline, "packets do not follow the route to " + vpn_prefix(number).text());
        std::this_thread::sleep_for(20us);
    }
}

class Scene {
public:
    Scene() : rig_(gateway_commands() + "sr tunsrc set 2001:db8:ff::1\n") {
        std::string vpn;
        std::string changes;
        for (uint32_t number = 0; number < vpn_routes; number++)
            vpn += vpn_route(number, policy_of(number));
        for (uint32_t change = 0; change < vpn_changes; change++)
            changes += vpn_route(changed_route(change), policy_of(changed_route(change) + 1));
        const auto recorded = record({link_commands(), router_commands(router_), vpn, changes});
        router_events_ = recorded[1];
        vpn_events_ = recorded[2];
        change_events_ = recorded[3];
        require(vpn_events_.size() == vpn_routes && change_events_.size() == vpn_changes,
                "the VM did not announce each route once");
        set_routes(router_.routes);
    }

    // The baseline is the product itself, with the same SIDs and policies in its config.
    std::vector<Row> measure_packets() {
        std::vector<Case> cases;
        for (const auto& kind : traffic_through(router_))
            if (!kind.name.starts_with("End.AD") && kind.name != "End.DT4")
                cases.push_back(kind.many_flows());
        rig_.configure(std::string(embedded("router.yaml")), router_.config());
        rig_.start_daemon();
        std::vector<Row> rows;
        for (const auto& test : cases)
            rows.push_back({.name = test.name + ", followed", .baseline = time_product(rig_, test)});

        follow();
        for (size_t i = 0; i < cases.size(); i++) {
            cases[i].counters = 0; // theirs are in another map
            require_sent(cases[i]);
            rows[i].value = time_product(rig_, cases[i]);
            require_sent(cases[i]);
        }
        return rows;
    }

    std::vector<Row> measure_changes() {
        follow();
        const auto start = Clock::now();
        replay(vpn_events_);
        const double arriving = ns_since(start);
        await_route(rig_, vpn_routes - 1, router_.policies[policy_of(vpn_routes - 1)]);
        const double all = ns_since(start);
        for (uint32_t number = 0; number < vpn_routes; number += 99)
            await_route(rig_, number, router_.policies[policy_of(number)]);

        std::vector<double> times;
        for (uint32_t change = 0; change < vpn_changes; change++) {
            std::this_thread::sleep_for(10ms);
            const auto sent = Clock::now();
            replay({change_events_[change]});
            await_route(rig_, changed_route(change), router_.policies[policy_of(changed_route(change) + 1)]);
            times.push_back(ns_since(sent));
        }
        return {{"100,000 VPN routes, from the last event", all - arriving, 2e9},
                {"100,000 VPN routes, from the first event", all, arriving + 2e9},
                {"One VPN route changed, median", median(times), 10e6},
                {"One VPN route changed, worst", std::ranges::max(times), 10e6}};
    }

private:
    static uint32_t changed_route(uint32_t change) { return change * 997; }
    size_t policy_of(uint32_t number) const { return number % router_.policies.size(); }

    // An audit would find that the kernel has none of these routes.
    void follow() {
        rig_.reset();
        rig_.configure("{}", following_config);
        rig_.start_daemon({"--audit-interval", "0"});
        replay(router_events_);
        std::this_thread::sleep_for(3s); // for the tenant's table, which the SIDs have it copy
    }

    void require_sent(const Case& test) {
        constexpr size_t sample = 1000;
        size_t sent = 0;
        for (size_t i = 0; i < sample; i++)
            if (rig_.run(rig_.product().get(), test.port, frame_for(test.port, test.flows[i]), 1).verdict ==
                XDP_REDIRECT)
                sent++;
        require(sent >= sample - sample / 100,
                fmt::format("{}: XDP sent only {} of {}", test.name, sent, sample));
    }

    Router router_;
    Rig rig_;
    Events router_events_;
    Events vpn_events_;
    Events change_events_;
};

} // namespace

std::vector<Row> measure_followed_packets(const Options& /*options*/) {
    return Scene().measure_packets();
}

std::vector<Row> measure_followed_changes(const Options& /*options*/) {
    return Scene().measure_changes();
}

} // namespace srv6::bench
