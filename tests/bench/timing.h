// SPDX-License-Identifier: Apache-2.0
// What a case's packet costs under BPF_PROG_TEST_RUN, on the node as it is now.
#pragma once

#include "tests/bench/cases.h"

namespace srv6::bench {

// Fills caches and MAC tables, and throws unless the product sends what the baseline does.
void prepare_cases(Rig& rig, const Programs& baseline, const std::vector<Case>& cases);
// These two take a case that is prepared.
Row time_beside_baseline(Rig& rig, const Programs& baseline, const Case& test);
double time_product(Rig& rig, const Case& test);
// Prepares all, and times those whose name has `wanted` in it.
std::vector<Row> measure_cases(Rig& rig, const Programs& baseline, const std::vector<Case>& cases,
                               const std::string& wanted);

// The time for a packet on two CPUs together, against that on one.
Row measure_two_cores(Rig& rig, const Case& test);

} // namespace srv6::bench
