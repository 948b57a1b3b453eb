// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <linux/bpf.h>

#include "tests/bench/frames.h"
#include "tests/bench/rig.h"

namespace srv6::bench {

// A packet for the node of node.yaml, and what the baseline needs to treat it alike.
struct Case {
    std::string name;
    Port port;
    std::string packet;
    std::string prefix; // or the label of the baseline's entry; without one, the entry is the port's
    baseline_entry entry{};
    xdp_action verdict = XDP_REDIRECT;
    uint64_t counters = 1; // that the packet adds to
    Spread spread;
    std::vector<std::string> flows; // if any, these packets take turns, and `packet` is the first
    bool has_many_paths = false;    // so the baseline may choose another gateway
};

std::vector<Case> cases();
Case swapping_case();
// End.DT2M, which only tc can finish.
Case flooding_case();
// `flows` is how many the per-flow proxy has room for.
Programs load_baseline(const std::vector<Case>& cases, uint32_t flows = 1);

// Entries of the baseline.
baseline_entry via(baseline_action action, const char* next_hop);
baseline_entry pushing(baseline_action action, bool reduced = false,
                       const Segments& segments = {"fc00:0:2:1::", "fc00:0:3:4::"});

} // namespace srv6::bench
