// SPDX-License-Identifier: Apache-2.0
// The eight kinds of traffic through the Router.
#pragma once

#include <functional>

#include "tests/bench/router.h"

namespace srv6::bench {

struct Traffic {
    std::string name;
    Port ingress;
    Port egress;
    std::function<std::string(Random&)> make_packet;

    std::string row_name() const { return name + ", 65,536 flows"; }
    Case one_flow() const;
    Case many_flows() const;
};

// They refer to `router`. End.AD to the service comes before the way back, whose cache it fills.
std::vector<Traffic> traffic_through(const Router& router);

} // namespace srv6::bench
