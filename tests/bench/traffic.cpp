// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/traffic.h"

namespace srv6::bench {
namespace {

constexpr size_t flow_count = 65'536;

// From any port of any client, to any host in one of the prefixes.
std::string udp_into(const std::vector<Prefix>& prefixes, Random& random) {
    static const Prefix ipv4_clients = prefix_of("198.18.0.0/16");
    static const Prefix ipv6_clients = prefix_of("2001:db8:cc::/64");
    const Address destination = random_address(random_item(prefixes, random), random);
    const Address source =
        random_address(destination.family == AF_INET ? ipv4_clients : ipv6_clients, random);
    return udp_between(source.text(), 1024 + random() % 64'000, destination.text());
}

std::string tunnelled(const Segments& segments, size_t active, const std::vector<Prefix>& prefixes,
                      Random& random) {
    const auto inner = udp_into(prefixes, random);
    return with_flow_label(srv6_packet(segments, active, inner), random());
}

Case case_of(const Traffic& traffic, size_t flows) {
    Random random(2);
    Case test{.name = traffic.row_name(), .port = traffic.ingress};
    for (size_t i = 0; i < flows; i++)
        test.flows.push_back(traffic.make_packet(random));
    test.packet = test.flows.front();
    return test;
}

} // namespace

Case Traffic::one_flow() const {
    return case_of(*this, 1);
}

Case Traffic::many_flows() const {
    return case_of(*this, flow_count);
}

std::vector<Traffic> traffic_through(const Router& router) {
    const auto end = [&router](Random& random) {
        const Segments path{random_item(router.end_sids, random).text(),
                            random_item(router.policies, random).front()};
        return tunnelled(path, 0, router.tenant_ipv4, random);
    };
    // The container has this node, another, and a function of that one.
    const auto shift = [&router](Random& random) {
        const uint32_t next_node = random_item(router.micro_locators, random).address.bits(32, 16);
        const auto container =
            prefix_of(Router::micro_sid).address.with_bits(48, 32, next_node << 16 | 0xe004);
        const auto inner = udp_into(router.tenant_ipv4, random);
        return with_flow_label(ipv6_packet(container.text(), inner), random());
    };
    const auto decapsulated = [](const std::vector<Address>& sids, const std::vector<Prefix>& prefixes) {
        return [&](Random& random) {
            return tunnelled({"fc00:0:9:1::", random_item(sids, random).text()}, 1, prefixes, random);
        };
    };
    const auto plain = [](const std::vector<Prefix>& prefixes) {
        return [&](Random& random) { return udp_into(prefixes, random); };
    };
    // The proxy keeps one chain for its interface, so all flows are of that chain.
    const auto chained = [&router](Random& random) {
        return tunnelled({Router::proxy_sid, router.policies.front().front()}, 0, router.tenant_ipv4, random);
    };
    return {
        {"End", core0, core1, end},
        {"uN", core0, core1, shift},
        {"End.DT4", core0, ce0, decapsulated(router.dt4_sids, router.tenant_ipv4)},
        {"End.DT6", core0, ce0, decapsulated(router.dt6_sids, router.tenant_ipv6)},
        {"H.Encaps IPv4", ce0, core1, plain(router.steered_ipv4)},
        {"H.Encaps IPv6", ce0, core1, plain(router.steered_ipv6)},
        {"End.AD to service", core0, svc0, chained},
        {"End.AD from service", svc1, core1, plain(router.tenant_ipv4)},
    };
}

} // namespace srv6::bench
