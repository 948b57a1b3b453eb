// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/router.h"

#include <set>

#include <nlohmann/json.hpp>

namespace srv6::bench {
namespace {

constexpr size_t remote_nodes = 1000;
constexpr size_t sids_per_behavior = 1000;
constexpr size_t prefixes_per_family = 10'000;
// In an address of the locator `main`.
constexpr unsigned function_offset = 48;
constexpr unsigned function_bits = 16;

// Different prefixes of one length, anywhere in a block.
std::vector<Prefix> scattered(size_t count, unsigned length, const char* block, Random& random) {
    const Prefix within = prefix_of(block);
    std::set<Prefix> found;
    while (found.size() < count)
        found.insert({random_address(within, random).masked(length), length});
    return {found.begin(), found.end()};
}

Address sid_in(const Prefix& locator, uint32_t function) {
    return locator.address.with_bits(function_offset, function_bits, function);
}

std::vector<Address> own_sids(uint32_t lowest_function) {
    std::vector<Address> sids;
    for (uint32_t i = 0; i < sids_per_behavior; i++)
        sids.push_back(sid_in(prefix_of("fc00:0:1::/48"), lowest_function + i));
    return sids;
}

// The baseline keeps IPv4 as ::ffff:a.b.c.d.
std::string baseline_prefix(const Prefix& prefix) {
    if (prefix.address.family == AF_INET6)
        return prefix.text();
    return "::ffff:" + prefix.address.text() + '/' + std::to_string(96 + prefix.length);
}

} // namespace

Router::Router() : end_sids(own_sids(0x1000)), dt4_sids(own_sids(0x4000)), dt6_sids(own_sids(0x6000)) {
    Random random(1);
    locators = scattered(remote_nodes, 48, "fc00:0:4000::/34", random);
    micro_locators = scattered(remote_nodes, 48, "fcbb:bbbb:4000::/34", random);
    tenant_ipv4 = scattered(prefixes_per_family, 24, "10.0.0.0/8", random);
    tenant_ipv6 = scattered(prefixes_per_family, 48, "3fff:1::/32", random);
    steered_ipv4 = scattered(prefixes_per_family, 24, "100.0.0.0/8", random);
    steered_ipv6 = scattered(prefixes_per_family, 48, "3fff:2::/32", random);

    for (const auto* prefixes : {&locators, &micro_locators})
        for (const auto& prefix : *prefixes)
            routes.push_back({prefix, main_table, core1});
    for (const auto* prefixes : {&tenant_ipv4, &tenant_ipv6})
        for (const auto& prefix : *prefixes)
            routes.push_back({prefix, tenant_table, ce0});
    for (const auto& locator : locators)
        policies.push_back({sid_in(locator, 1).text(), sid_in(random_item(locators, random), 4).text()});
    for (const auto* prefixes : {&steered_ipv4, &steered_ipv6})
        for (const auto& prefix : *prefixes)
            rules.push_back({prefix, random() % policies.size()});
}

std::string Router::config() const {
    using nlohmann::json;
    json locator{{"name", "main"}};
    const auto add_sids = [&](const std::vector<Address>& sids, json entry) {
        for (const auto& sid : sids) {
            entry["function"] = sid.bits(function_offset, function_bits);
            locator["static"]["local-sids"]["sid"].push_back(entry);
        }
    };
    add_sids(end_sids, {{"end-behavior-type", "End"}});
    add_sids(dt4_sids,
             {{"end-behavior-type", "End.DT4"}, {"end-dt4", {{"lookup-table-ipv4", tenant_table}}}});
    add_sids(dt6_sids,
             {{"end-behavior-type", "End.DT6"}, {"end-dt6", {{"lookup-table-ipv6", tenant_table}}}});

    json config;
    config["srv6"]["locators"]["locator"].push_back(locator);
    for (size_t i = 0; i < policies.size(); i++) {
        const json list{{"name", "only"}, {"segments", policies[i]}};
        config["policies"]["policy"].push_back(
            {{"name", "p" + std::to_string(i)}, {"segment-list", json::array({list})}});
    }
    for (size_t i = 0; i < rules.size(); i++)
        config["steering"]["rule"].push_back({{"name", "r" + std::to_string(i)},
                                              {"destination", rules[i].prefix.text()},
                                              {"policy", "p" + std::to_string(rules[i].policy)}});
    return config.dump();
}

Programs Router::baseline() const {
    std::vector<Case> entries{
        {.prefix = micro_sid, .entry = {BASELINE_NEXT_CSID}},
        {.prefix = proxy_sid,
         .entry = via(BASELINE_DYNAMIC_PROXY, (std::string("::ffff:") + service_address).c_str())}};
    for (const auto& sid : end_sids)
        entries.push_back({.prefix = sid.text(), .entry = {BASELINE_END}});
    for (const auto* sids : {&dt4_sids, &dt6_sids})
        for (const auto& sid : *sids)
            entries.push_back({.prefix = sid.text(), .entry = {BASELINE_DECAP, tenant_table}});
    for (const auto& rule : rules)
        entries.push_back({.prefix = baseline_prefix(rule.prefix),
                           .entry = pushing(BASELINE_ENCAP, false, policies[rule.policy])});
    return load_baseline(entries);
}

} // namespace srv6::bench
