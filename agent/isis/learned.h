// SPDX-License-Identifier: Apache-2.0
// Turns FRR's reports into a topology and its repairs.
#pragma once

#include <chrono>
#include <memory>

#include "agent/isis/database.h"
#include "agent/topology/repairs.h"

namespace srv6::isis {

// All that the agent knows through IS-IS. A change makes a new one.
struct Learned {
    using Clock = std::chrono::steady_clock;

    std::string instance;
    Clock::time_point time; // when it was learned
    Database database;
    Network network;
    // The topologies before the latest changes, while other routers may still go by them.
    std::vector<std::shared_ptr<const topology::Topology>> before;
    Clock::time_point settles; // when `before` no longer counts
    // As topology::plan_repairs() gives them.
    std::map<Prefix, std::optional<topology::Repair>> repairs;
};

struct Protection {
    bool protects_links = false;                // with TI-LFA
    std::chrono::milliseconds loop_avoidance{}; // how long loop-free lists stay after a change; 0 for none

    bool operator==(const Protection&) const = default;
};

// Throws as parse_reports() does.
std::shared_ptr<const Learned> learn(const Reports& reports, const std::string& instance,
                                     const Protection& protection, const Learned& earlier);

} // namespace srv6::isis
