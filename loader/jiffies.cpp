// SPDX-License-Identifier: Apache-2.0
#include "loader/jiffies.h"

#include <array>
#include <ctime>
#include <linux/if_ether.h>

#include <bpf/bpf.h>

#include "common/error.h"

namespace srv6::loader {

// The coarse clock ticks once a jiffy.
uint32_t kernel_hz() {
    timespec tick{};
    clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
    return (1'000'000'000 + tick.tv_nsec / 2) / tick.tv_nsec;
}

JiffiesClock::JiffiesClock() : JiffiesClock(Object::load_clock()) {}

JiffiesClock::JiffiesClock(const Object& loaded)
    : program_(duplicate(loaded.program_fd())), value_(duplicate(loaded.map_fd("jiffies")), "jiffies") {}

uint64_t JiffiesClock::now() {
    const std::array<char, ETH_ZLEN> frame{};
    bpf_test_run_opts options{.sz = sizeof options, .data_in = frame.data(), .data_size_in = frame.size()};
    checked(bpf_prog_test_run_opts(program_.get(), &options), "read", "the kernel's jiffies");
    return value_.memory<uint64_t>().front();
}

} // namespace srv6::loader
