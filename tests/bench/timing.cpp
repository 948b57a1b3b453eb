// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/timing.h"

#include <future>
#include <netinet/in.h>

#include <fmt/core.h>

namespace srv6::bench {
namespace {

constexpr uint32_t fewest_packets = 1 << 18;
constexpr uint32_t most_packets = 1 << 20;
constexpr size_t compared_flows = 32;

Spread spread_of(const Case& test) {
    if (test.flows.empty())
        return test.spread;
    return {.count = static_cast<uint32_t>(test.flows.size()), .is_pooled = true};
}

// Enough for every flow to have its turn.
int packets_per_round(const Case& test) {
    return static_cast<int>(std::clamp(spread_of(test).count, fewest_packets, most_packets));
}

Run run(Rig& rig, int target, const Case& test, int repeat) {
    return rig.run(target, test.port, frame_for(test.port, test.packet), repeat, spread_of(test));
}

void clear_gtp_source_port(std::string& frame) {
    constexpr size_t destination_port_at = 2;
    constexpr size_t checksum_at = 6;
    const bool is_ipv6 = frame.at(14) >> 4 == 6;
    const size_t udp = is_ipv6 ? 54 : 34;
    if (frame.at(is_ipv6 ? 20 : 23) != IPPROTO_UDP ||
        frame.substr(udp + destination_port_at, 2) != "\x08\x68")
        return;
    frame.replace(udp, 2, 2, 0);
    frame.replace(udp + checksum_at, 2, 2, 0);
}

// The two may choose different flow labels, source ports of GTP-U and legs of a route, and nothing else.
void require_agreement(Rig& rig, int product, int baseline, const Case& test, const std::string& packet) {
    const auto send = [&](int program) {
        return rig.run(program, test.port, frame_for(test.port, packet), 1, test.spread);
    };
    auto ours = send(product);
    if (ours.verdict != test.verdict) // about once a second, XDP lets tc refresh a neighbour
        ours = send(product);
    auto theirs = send(baseline);
    for (auto* frame : {&ours.frame, &theirs.frame}) {
        if (frame->at(14) >> 4 == 6)
            frame->replace(15, 3, 3, 0);
        clear_gtp_source_port(*frame);
        if (test.has_many_paths)
            frame->at(5) = 0; // the last byte of the gateway's MAC
    }
    require(ours.verdict == test.verdict && theirs.verdict == test.verdict && ours.frame == theirs.frame,
            test.name + ": the product and the baseline disagree");
}

// Throws unless XDP forwarded the packets, and from the copy of the routes if srv6d runs.
void require_forwarded(const Rig& rig, const Case& test, const Counts& before, uint64_t packets) {
    const Counts after = rig.counts();
    const uint64_t left_to_tc = after.left_to_tc - before.left_to_tc;
    const uint64_t asked_kernel = after.asked_kernel - before.asked_kernel;
    require(after.dropped == before.dropped, test.name + ": the product dropped packets");
    require(left_to_tc <= packets / 1000, test.name + ": XDP left the packets to tc");
    require(after.handled - before.handled == (packets - left_to_tc) * test.counters,
            test.name + ": the product's counters do not show every packet");
    require(!rig.has_daemon() || asked_kernel <= packets / 100,
            fmt::format("{}: {} of {} packets asked the kernel", test.name, asked_kernel, packets));
}

// The programs take turns, so that a slow spell of the machine falls on all. The first is the product.
std::vector<double> time_programs(Rig& rig, const std::vector<int>& programs, const Case& test) {
    const int packets = packets_per_round(test);
    rig.fill_pool(test.port, test.flows);
    const Counts before = rig.counts();
    std::vector<std::vector<double>> times(programs.size());
    for (int round = 0; round < rounds; round++) {
        const double driver = run(rig, rig.programs().program("trivial"), test, packets).ns;
        for (size_t i = 0; i < programs.size(); i++) {
            const Run done = run(rig, programs[i], test, packets);
            require(i == 0 || done.verdict == test.verdict, test.name + ": the baseline stopped forwarding");
            times[i].push_back(done.ns - driver);
        }
    }
    require_forwarded(rig, test, before, uint64_t{rounds} * packets);
    std::vector<double> medians;
    std::ranges::transform(times, std::back_inserter(medians), median);
    return medians;
}

} // namespace

void prepare_cases(Rig& rig, const Programs& baseline, const std::vector<Case>& cases) {
    const auto product = rig.product();
    const int reference = baseline.program("baseline");
    for (const auto& test : cases) {
        const uint32_t packets = test.spread.is_random ? 1 : test.spread.count * 2 + 1;
        for (const int program : {product.get(), reference})
            rig.run(program, test.port, frame_for(test.port, test.packet), static_cast<int>(packets),
                    test.spread);
    }
    for (const auto& test : cases) {
        require_agreement(rig, product.get(), reference, test, test.packet);
        for (size_t i = 0; i < std::min(test.flows.size(), compared_flows); i++)
            require_agreement(rig, product.get(), reference, test, test.flows[i]);
    }
}

Row time_beside_baseline(Rig& rig, const Programs& baseline, const Case& test) {
    const auto times = time_programs(rig, {rig.product().get(), baseline.program("baseline")}, test);
    return {test.name, times[0], times[1]};
}

double time_product(Rig& rig, const Case& test) {
    return time_programs(rig, {rig.product().get()}, test).front();
}

std::vector<Row> measure_cases(Rig& rig, const Programs& baseline, const std::vector<Case>& cases,
                               const std::string& wanted) {
    prepare_cases(rig, baseline, cases);
    std::vector<Row> rows;
    for (const auto& test : cases)
        if (test.name.find(wanted) != std::string::npos)
            rows.push_back(time_beside_baseline(rig, baseline, test));
    return rows;
}

Row measure_two_cores(Rig& rig, const Case& test) {
    constexpr int packets = 2'000'000;
    const auto frame = frame_for(test.port, test.packet);
    const auto product = rig.product();
    rig.run(product.get(), test.port, frame, 2);
    const Counts before = rig.counts();
    std::vector<double> alone;
    std::vector<double> together;
    for (int round = 0; round < rounds; round++) {
        alone.push_back(rig.run_again(test.port, frame, packets).ns);
        auto other = std::async(std::launch::async, [&] {
            pin_to(usable_cpus().back());
            return rig.run_again(test.port, frame, packets).ns;
        });
        const double own = rig.run_again(test.port, frame, packets).ns;
        together.push_back(1 / (1 / own + 1 / other.get()));
    }
    require_forwarded(rig, test, before, uint64_t{rounds} * packets * 3);
    return {test.name + ", two cores against one", median(together), median(alone)};
}

} // namespace srv6::bench
