// SPDX-License-Identifier: Apache-2.0
// How the copy of the kernel's routing is doing.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "agent/routing/ledger.h"
#include "agent/routing/needs.h"

namespace srv6::routing {

struct Status {
    struct Table {
        TableId id;
        size_t routes = 0;
        bool is_copied = false;    // and published to the programs
        bool is_too_large = false; // for the memory budget
    };

    struct Obstacle {
        std::string text;       // empty: there is none
        bool is_filter = false; // which the config may bypass
    };

    std::string problem;  // why packets do not use the copy. Empty while it is live.
    size_t map_bytes = 0; // the size of its array
    size_t used_bytes = 0;
    size_t next_hops = 0;
    std::vector<Table> tables;
    // By ifindex and FAMILY_PLACE(): why the kernel forwards a port's transit packets. Empty if it does not.
    std::map<unsigned, std::array<std::string, 2>> transit_obstacles;
    // By name: what makes transit toward a link stay with the kernel.
    std::map<std::string, std::string> filtered_links;
    // The same for the packets on seg6 routes, by name. VRFs that SIDs decapsulate into are among them.
    std::map<std::string, std::array<Obstacle, 2>> following_obstacles;
    std::shared_ptr<const Ledger> ledger; // null unless those routes are followed
    uint64_t restarts = 0;                // after events were lost
    uint64_t audits = 0;
    uint64_t repairs = 0;    // the differences that audits found
    std::string last_repair; // the latest of those, in words

    size_t routes() const {
        size_t sum = 0;
        for (const auto& table : tables)
            sum += table.routes;
        return sum;
    }
};

} // namespace srv6::routing
