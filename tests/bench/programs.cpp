// What each behavior costs under BPF_PROG_TEST_RUN, beside the baseline.
#include <cstring>
#include <ctime>

#include <bpf/bpf.h>

#include "common/text.h"
#include "tests/bench/frames.h"
#include "tests/bench/rig.h"

namespace srv6::bench {
namespace {

constexpr int rounds = 7;
constexpr int packets_per_round = 1'000'000;

struct Case {
    std::string name;
    Port port;
    std::string packet;
    std::string prefix; // of the baseline's entry, if it needs one
    baseline_entry entry{};
    xdp_action verdict = XDP_REDIRECT;
};

baseline_entry via(baseline_action action, const char* next_hop) {
    baseline_entry entry{.action = action, .return_ifindex = ifindex("svc1")};
    std::memcpy(entry.next_hop, Address::parse(next_hop).value_or(Address{}).bytes.data(),
                sizeof entry.next_hop);
    return entry;
}

baseline_entry encapsulation(bool reduced) {
    const auto headers = outer_headers({"fc00:0:2:1::", "fc00:0:3:4::"}, 0, "", reduced);
    baseline_entry entry{.action = BASELINE_ENCAP, .header = {headers.size()}};
    std::memcpy(entry.header.words, headers.data(), headers.size());
    return entry;
}

std::vector<Case> cases() {
    const auto ipv4 = udp_to("198.51.100.7");
    const auto ipv6 = udp_to("2001:db8:c::7");
    const auto first = [&](const char* name, const std::string& sid, baseline_entry entry) {
        return Case{name, core0, srv6_packet({sid, "fc00:0:2:4::"}, 0, ipv4), sid, entry};
    };
    const auto last = [](const char* name, const std::string& sid, const std::string& inner) {
        return Case{name, core0, srv6_packet({"fc00:0:9:1::", sid}, 1, inner), sid, {BASELINE_DECAP, 100}};
    };
    return {
        first("End", "fc00:0:1:1::", {BASELINE_END}),
        first("End.X", "fc00:0:1:2::", via(BASELINE_END_X, "2001:db8:2::2")),
        last("End.DT4", "fc00:0:1:4::", ipv4),
        last("End.DT6", "fc00:0:1:6::", ipv6),
        last("End.DT46", "fc00:0:1:46::", ipv4),
        {"H.Encaps", ce0, udp_to("198.18.1.7"), "::ffff:198.18.1.0/120", encapsulation(false)},
        {"H.Encaps.Red", ce0, udp_to("198.18.2.7"), "::ffff:198.18.2.0/120", encapsulation(true)},
        first("End.AD to service", "fc00:0:1:ad::", via(BASELINE_PROXY, "2001:db8:3::2")),
        {"End.AD from service", svc1, ipv4},
        {"Not ours, passed on", core0, udp_to("2001:db8:dd::7"), "", {}, XDP_PASS},
    };
}

struct Run {
    double ns;
    uint32_t verdict;
    std::string frame;
};

Run run(Rig& rig, int target, const Case& test, int repeat) {
    const auto frame = frame_for(test.port, test.packet);
    auto& state = rig.state();
    std::memcpy(state.ethernet, frame.data(), sizeof state.ethernet);
    std::memcpy(state.words, &frame[14], sizeof state.words);
    state.len = frame.size();
    const uint32_t key = 0;
    checked(bpf_map_update_elem(rig.programs().map("target").fd(), &key, &target, BPF_ANY), "set",
            "the target");

    const xdp_md context{.data_end = state.len, .ingress_ifindex = ifindex(ports.at(test.port))};
    std::string out(2048, 0);
    bpf_test_run_opts options{.sz = sizeof options,
                              .data_in = frame.data(),
                              .data_out = out.data(),
                              .data_size_in = state.len,
                              .data_size_out = static_cast<uint32_t>(out.size()),
                              .ctx_in = &context,
                              .ctx_size_in = sizeof context,
                              .repeat = repeat};
    // The kernel's own figure is in whole nanoseconds. CPU time leaves out its waits around the run.
    const auto cpu_ns = [] {
        timespec now{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
        return static_cast<double>(now.tv_sec) * 1e9 + static_cast<double>(now.tv_nsec);
    };
    const double start = cpu_ns();
    checked(bpf_prog_test_run_opts(rig.programs().program("driver"), &options), "run", test.name);
    return {(cpu_ns() - start) / repeat, options.retval, out.substr(0, options.data_size_out)};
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
    const uint64_t before = rig.packets_counted();
    for (int round = 0; round < rounds; round++) {
        harness.push_back(run(rig, rig.programs().program("trivial"), test, packets_per_round).ns);
        ours.push_back(run(rig, product, test, packets_per_round).ns);
        const auto reference = run(rig, baseline, test, packets_per_round);
        require(reference.verdict == test.verdict, test.name + ": the baseline stopped forwarding");
        theirs.push_back(reference.ns);
    }
    require(rig.packets_counted() - before ==
                (test.verdict == XDP_PASS ? 0 : uint64_t{rounds} * packets_per_round),
            test.name + ": the product's counters do not show every packet");
    return {test.name, median(ours) - median(harness), median(theirs) - median(harness)};
}

} // namespace

std::vector<Row> measure_programs(Rig& rig, const std::string& wanted) {
    rig.apply("xdp");
    const auto product = rig.product();
    const Programs baseline("baseline.bpf");
    const auto all = cases();
    for (const auto& test : all) {
        if (const auto prefix = Prefix::parse(test.prefix)) {
            baseline_key key{prefix->length};
            std::memcpy(key.address, prefix->address.bytes.data(), sizeof key.address);
            baseline.map("entries").update(bytes_of(key), bytes_of(test.entry));
        }
    }
    std::vector<Row> rows;
    for (const auto& test : all) {
        // Always, since it also fills the proxies' caches for the cases that follow.
        check_agreement(rig, product.get(), baseline.program("baseline"), test);
        if (test.name.find(wanted) != std::string::npos)
            rows.push_back(measure(rig, product.get(), baseline.program("baseline"), test));
    }
    return rows;
}

} // namespace srv6::bench
