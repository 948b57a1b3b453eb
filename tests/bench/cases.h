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
};

std::vector<Case> cases();
Case swapping_case();
// End.DT2M, which only tc can finish.
Case flooding_case();
Programs load_baseline(const std::vector<Case>& cases);
// The rows of those whose name has `wanted` in it, on the node as it is now.
std::vector<Row> measure_cases(Rig& rig, const Programs& baseline, const std::vector<Case>& cases,
                               const std::string& wanted);

// The time for a packet on two CPUs together, against that on one. Nothing on a machine with one.
std::vector<Row> measure_two_cores(Rig& rig, const Case& test);

// Entries of the baseline.
baseline_entry via(baseline_action action, const char* next_hop);
baseline_entry pushing(baseline_action action, bool reduced = false,
                       const Segments& segments = {"fc00:0:2:1::", "fc00:0:3:4::"});

} // namespace srv6::bench
