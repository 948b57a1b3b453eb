// SPDX-License-Identifier: Apache-2.0
// What each behavior costs with one flow, beside the baseline.
#include "tests/bench/parts.h"
#include "tests/bench/timing.h"

namespace srv6::bench {

std::vector<Row> measure_programs(const Options& options) {
    Rig rig;
    const auto all = cases();
    if (std::ranges::none_of(all, [&](const Case& test) { return options.wants(test.name); }))
        return {};
    rig.apply("xdp");
    const auto baseline = load_baseline(all);
    auto rows = measure_cases(rig, baseline, all, options.wanted);
    if (rows.back().name == all.back().name)
        rows.push_back({"Not ours, against the baseline of End", rows.back().value,
                        time_beside_baseline(rig, baseline, all.front()).baseline});
    return rows;
}

} // namespace srv6::bench
