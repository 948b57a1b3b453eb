// SPDX-License-Identifier: Apache-2.0
// A router with large tables, and the traffic of many flows through it. srv6ctl, the baseline and
// VPP are each set up from this one description.
#pragma once

#include "tests/bench/cases.h"
#include "tests/bench/routes.h"

namespace srv6::bench {

struct Router {
    // These three are in router.yaml too.
    static constexpr const char* micro_sid = "fcbb:bbbb:1::/48";
    static constexpr const char* proxy_sid = "fc00:0:1:ad::";
    static constexpr const char* service_address = "192.0.2.14";

    struct Rule {
        Prefix prefix;
        size_t policy;
    };

    Router();

    // What is merged into router.yaml.
    std::string config() const;
    Programs baseline() const;

    std::vector<Route> routes;
    std::vector<Address> end_sids;
    std::vector<Address> dt4_sids;
    std::vector<Address> dt6_sids;
    std::vector<Segments> policies;
    std::vector<Rule> rules;

    // Where traffic goes. The routes and rules are for these.
    std::vector<Prefix> locators;
    std::vector<Prefix> micro_locators;
    std::vector<Prefix> tenant_ipv4;
    std::vector<Prefix> tenant_ipv6;
    std::vector<Prefix> steered_ipv4;
    std::vector<Prefix> steered_ipv6;
};

} // namespace srv6::bench
