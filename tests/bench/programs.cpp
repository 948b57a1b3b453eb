// What each behavior costs under BPF_PROG_TEST_RUN, beside the baseline.
#include <algorithm>
#include <future>

#include "tests/bench/cases.h"
#include "tests/bench/frames.h"

namespace srv6::bench {
namespace {

constexpr int packets_per_round = 1'000'000;

Run run(Rig& rig, int target, const Case& test, int repeat) {
    return rig.run(target, test.port, frame_for(test.port, test.packet), repeat, test.spread);
}

// The two may choose different flow labels, and nothing else.
void check_agreement(Rig& rig, int product, int baseline, const Case& test) {
    auto ours = run(rig, product, test, 1);
    if (ours.verdict != test.verdict) // about once a second, XDP lets tc refresh a neighbour
        ours = run(rig, product, test, 1);
    auto theirs = run(rig, baseline, test, 1);
    if (ours.frame[14] >> 4 == 6)
        for (auto* frame : {&ours.frame, &theirs.frame})
            frame->replace(15, 3, 3, 0);
    require(ours.verdict == test.verdict && theirs.verdict == test.verdict && ours.frame == theirs.frame,
            test.name + ": the product and the baseline disagree");
}

Row measure(Rig& rig, int product, int baseline, const Case& test) {
    std::vector<double> harness;
    std::vector<double> ours;
    std::vector<double> theirs;
    const uint64_t before = rig.packets_counted(test.counters);
    for (int round = 0; round < rounds; round++) {
        harness.push_back(run(rig, rig.programs().program("trivial"), test, packets_per_round).ns);
        ours.push_back(run(rig, product, test, packets_per_round).ns);
        const auto reference = run(rig, baseline, test, packets_per_round);
        require(reference.verdict == test.verdict, test.name + ": the baseline stopped forwarding");
        theirs.push_back(reference.ns);
    }
    require(rig.packets_counted(test.counters) - before == test.counters * rounds * packets_per_round,
            test.name + ": the product's counters do not show every packet");
    return {test.name, median(ours) - median(harness), median(theirs) - median(harness)};
}

} // namespace

std::vector<Row> measure_cases(Rig& rig, const Programs& baseline, const std::vector<Case>& cases,
                               const std::string& wanted) {
    const auto product = rig.product();
    for (const auto& test : cases) // fills caches and MAC tables
        for (const int program : {product.get(), baseline.program("baseline")})
            run(rig, program, test, static_cast<int>(test.spread.is_random ? 1 : test.spread.count * 2 + 1));
    std::vector<Row> rows;
    for (const auto& test : cases) {
        check_agreement(rig, product.get(), baseline.program("baseline"), test);
        if (test.name.find(wanted) != std::string::npos)
            rows.push_back(measure(rig, product.get(), baseline.program("baseline"), test));
    }
    return rows;
}

std::vector<Row> measure_programs(Rig& rig, const std::string& wanted) {
    rig.apply("xdp");
    const auto all = cases();
    const auto baseline = load_baseline(all);
    auto rows = measure_cases(rig, baseline, all, wanted);
    if (!rows.empty() && rows.back().name == all.back().name)
        rows.push_back(
            {"Not ours, against the baseline of End", rows.back().value,
             measure(rig, rig.product().get(), baseline.program("baseline"), all.front()).baseline});
    if (wanted.empty() || wanted == "cores")
        std::ranges::move(measure_two_cores(rig, all.front()), std::back_inserter(rows));
    return rows;
}

std::vector<Row> measure_two_cores(Rig& rig, const Case& test) {
    const auto& cpus = usable_cpus();
    if (cpus.size() < 2)
        return {};
    constexpr int packets = 4 * packets_per_round;
    const auto frame = frame_for(test.port, test.packet);
    const auto product = rig.product();
    rig.run(product.get(), test.port, frame, 1);
    const uint64_t before = rig.packets_counted(test.counters);
    std::array<std::vector<double>, 2> times;
    for (int round = 0; round < rounds; round++) {
        times[0].push_back(rig.run_again(test.port, frame, packets).ns);
        auto other = std::async(std::launch::async, [&] {
            pin_to(cpus.back());
            return rig.run_again(test.port, frame, packets).ns;
        });
        const double own = rig.run_again(test.port, frame, packets).ns;
        times[1].push_back(1 / (1 / own + 1 / other.get()));
    }
    require(rig.packets_counted(test.counters) - before == test.counters * rounds * packets * 3,
            test.name + ": the product's counters do not show every packet");
    return {{test.name + ", two cores against one", median(times[1]), median(times[0])}};
}

} // namespace srv6::bench
