// SPDX-License-Identifier: Apache-2.0
// Receives what the observed programs report, for traces and for dry runs.
#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "common/abi.h"
#include "loader/map.h"
#include "loader/object.h"

struct ring_buffer;

namespace srv6::loader {

// Reads what observed programs report.
class Observations {
public:
    explicit Observations(Fd ring);
    Observations(const Observations&) = delete;
    Observations& operator=(const Observations&) = delete;

    // At most a few thousand, so that a flood cannot hold the caller.
    std::vector<abi::observation> take(std::chrono::milliseconds patience);

private:
    Fd ring_;
    std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> reader_;
    std::vector<abi::observation> taken_;
};

// While a tap lives, commits attach the observed programs. They know of it by a lock on its folder, so
// the tap also ends if its process dies.
class Tap {
public:
    // Throws if there is one already. The caller keeps writers out.
    Tap(const Path& folder, const abi::packet_filter& filter);

    static bool is_open(const Path& folder);
    // Call it every few seconds at least, or the programs stop reporting.
    std::vector<abi::observation> take(std::chrono::milliseconds patience);
    uint64_t lost() { return observer().lost; }

private:
    abi::observer& observer() { return observer_.memory<abi::observer>().front(); }

    Path folder_;
    Fd lock_;
    Map observer_;
    Observations observations_;
};

struct TestFrame {
    unsigned ifindex = 0; // where it is taken to arrive
    std::string bytes;
    uint16_t vlan = 0; // of a tag that is not in the bytes. 0: none.
};

// `tc` is ProgramSet::load_for_dry_runs().
abi::observation dry_run(const Object& tc, const TestFrame& frame);

} // namespace srv6::loader
