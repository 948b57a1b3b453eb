#pragma once

#include <linux/bpf.h>

#include "tests/bench/rig.h"

namespace srv6::bench {

// A packet for the node of node.yaml, and what the baseline needs to treat it alike.
struct Case {
    std::string name;
    Port port;
    std::string packet;
    std::string prefix; // of the baseline's entry; without one, the entry is the port's
    baseline_entry entry{};
    xdp_action verdict = XDP_REDIRECT;
    uint64_t counters = 1; // that the packet adds to
};

std::vector<Case> cases();
// End.DT2M, which only tc can finish.
Case flooding_case();
Programs load_baseline();

} // namespace srv6::bench
