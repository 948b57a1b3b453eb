// SPDX-License-Identifier: Apache-2.0
// End across veth pairs, beside the kernel's own SRH processing, and flooding beside the baseline:
//   sender -> XDP hop -> core0 (the node) core1 -> XDP sink
#include <algorithm>
#include <chrono>
#include <linux/if_packet.h>
#include <sys/socket.h>
#include <thread>

#include "tests/bench/cases.h"
#include "tests/bench/parts.h"

namespace srv6::bench {
namespace {

constexpr int batch = 64;
constexpr int batches = 1000;

// Softirqs run on the sender's CPU before each call returns, so its time is the whole path's.
double send_through(Rig& rig, const std::string& first_link, const Case& test, size_t removed = 0) {
    auto frame = frame_for(core0, test.packet);
    const Fd sender(checked(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "open", "a packet socket"));
    const sockaddr_ll address{.sll_family = AF_PACKET, .sll_ifindex = static_cast<int>(ifindex("sender"))};
    checked(bind(sender.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), "bind",
            "the sender");
    iovec data{frame.data(), frame.size()};
    std::vector<mmsghdr> messages(batch, {{.msg_iov = &data, .msg_iovlen = 1}});

    auto& state = rig.state();
    state.hop_to = ifindex(first_link);
    state.len = frame.size() - removed;
    const auto send_batch = [&] {
        checked(sendmmsg(sender.get(), messages.data(), batch, 0), "send on", "the sender");
    };
    // The kernel adds a new address's route a little later, from a work queue.
    state.sunk = 0;
    for (int tries = 0; tries < 1000 && state.sunk == 0; tries++) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        send_batch();
    }
    state.sunk = 0;
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < batches; i++)
        send_batch();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    require(state.sunk >= uint64_t{batch} * batches * 999 / 1000, "packets were lost across veth");
    return took.count() / static_cast<double>(state.sunk);
}

} // namespace

std::vector<Row> measure_veth(const Options& /*options*/) {
    Rig rig;
    run_command(
        "echo 1 | tee /proc/sys/net/ipv6/conf/all/seg6_enabled > /proc/sys/net/ipv6/conf/core0/seg6_enabled");
    const Case end = cases().front();
    const Case flood = flooding_case();
    const auto baseline = load_baseline({flood});
    const size_t outer = 14 + 40 + 8 + 2 * 16;
    std::map<std::string, std::vector<double>> times;
    for (int round = 0; round < rounds + 2; round++) {
        for (const auto* mode : {"xdp", "auto"}) {
            rig.apply(mode);
            times[mode].push_back(send_through(rig, "far-core0", end));
        }
        times["flood"].push_back(send_through(rig, "far-core0", flood, outer));
        rig.reset();
        {
            const Fd link = attach_xdp(baseline.program("baseline"), "core0");
            times["baseline flood"].push_back(send_through(rig, "far-core0", flood, outer));
        }
        {
            rig.state().bare_to = ifindex("core1");
            const Fd link = attach_xdp(rig.programs().program("bare"), "core0");
            times["bare"].push_back(send_through(rig, "far-core0", end));
        }
        times["rig"].push_back(send_through(rig, "core1", end));
        run_command("ip address add fc00:0:1:1::/128 dev lo");
        times["kernel"].push_back(send_through(rig, "far-core0", end));
        run_command("ip address del fc00:0:1:1::/128 dev lo");
    }
    const auto net = [&](const char* name) {
        auto differences = times[name];
        std::ranges::transform(differences, times["rig"], differences.begin(), std::minus{});
        return median(differences);
    };
    return {{"End across veth, default mode (tc)", net("auto"), net("kernel")},
            {"End across veth, forced XDP", net("xdp"), net("kernel")},
            {"A bare XDP redirect across veth", net("bare"), net("kernel")},
            {flood.name, net("flood"), net("baseline flood")}};
}

} // namespace srv6::bench
