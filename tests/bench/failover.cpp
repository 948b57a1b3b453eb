// SPDX-License-Identifier: Apache-2.0
// From the loss of a link's carrier until End.X sends by its backup path, with srv6d running.
#include <algorithm>
#include <chrono>
#include <net/if.h>
#include <sys/ioctl.h>
#include <thread>
#include <unistd.h>

#include "tests/bench/frames.h"
#include "tests/bench/parts.h"
#include "tests/bench/rig.h"

namespace srv6::bench {
namespace {

using namespace std::chrono_literals;

constexpr int failures = 15;
constexpr double budget_ns = 50e6;

void set_link(const std::string& name, bool up) {
    const Fd control(checked(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open", "a socket"));
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = up ? IFF_UP | IFF_MULTICAST : IFF_MULTICAST;
    checked(ioctl(control.get(), SIOCSIFFLAGS, &request), "switch", name);
}

} // namespace

std::vector<Row> measure_failover(const Options& /*options*/) {
    Rig rig;
    rig.apply("xdp");
    const auto product = rig.product();
    const auto frame =
        frame_for(core0, srv6_packet({"fc00:0:1:3::", "fc00:0:2:4::"}, 0, udp_to("198.51.100.7")));
    const auto await = [&](Port port) {
        const auto deadline = Clock::now() + 5s;
        while (rig.run(product.get(), core0, frame, 1).frame[4] != static_cast<char>(port)) {
            require(Clock::now() < deadline, "traffic did not move to the other path");
            std::this_thread::sleep_for(50us);
        }
    };
    std::vector<double> times;
    for (int round = 0; round < failures; round++) {
        std::this_thread::sleep_for(round ? 100ms : 1s);
        await(ce0);
        const auto start = Clock::now();
        set_link("far-ce0", false);
        await(core1);
        times.push_back(ns_since(start));
        std::this_thread::sleep_for(100ms);
        set_link("far-ce0", true);
        run_command("ip neighbour replace 2001:db8:2::2 lladdr 02:00:00:00:02:02 dev ce0");
    }
    return {{"Failover, median, against 50 ms", median(times), budget_ns},
            {"Failover, worst, against 50 ms", std::ranges::max(times), budget_ns}};
}

} // namespace srv6::bench
