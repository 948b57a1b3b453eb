// SPDX-License-Identifier: Apache-2.0
// Turns FRR's reports into a topology and its repairs.
#pragma once

#include <chrono>
#include <memory>

#include "agent/isis/database.h"
#include "agent/isis/refreshes.h"
#include "agent/topology/repairs.h"

namespace srv6::isis {

// The network of one level, and its repairs.
struct Level {
    Network network;
    // The topologies before the latest changes, while other routers may still go by them.
    std::vector<std::shared_ptr<const topology::Topology>> before;
    std::chrono::steady_clock::time_point settles; // when `before` no longer counts
    // As topology::plan_repairs() gives them.
    std::map<Prefix, std::optional<topology::Repair>> repairs;
};

// All that the agent knows through IS-IS. A change makes a new one.
struct Learned {
    using Clock = std::chrono::steady_clock;

    std::string instance;
    Clock::time_point time; // when it was learned
    Database database;
    Level area;     // level 1
    Level backbone; // level 2
    std::shared_ptr<Refreshes> refreshes = std::make_shared<Refreshes>();

    // That of level 2, unless the node is in level 1 and has no link in level 2.
    const Network& network() const;
    // Whether some earlier topology has ceased to count.
    bool has_settled_since() const;
};

struct Protection {
    bool protects_links = false;                // with TI-LFA
    std::chrono::milliseconds loop_avoidance{}; // how long loop-free lists stay after a change; 0 for none
    std::vector<std::string> decapsulating_nodes;

    bool operator==(const Protection&) const = default;
};

// Throws as parse_reports() does.
std::shared_ptr<const Learned> learn(const Reports& reports, const std::string& instance,
                                     const Protection& protection, const Learned& earlier);

} // namespace srv6::isis
