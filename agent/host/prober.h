// SPDX-License-Identifier: Apache-2.0
// Liveness probes: ICMP echoes that are sent at intervals.
#pragma once

#include <map>
#include <mutex>
#include <set>

#include "agent/host/host.h"
#include "common/file.h"

namespace srv6::host {

// Sends liveness probes, and knows which go unanswered. Safe to call from several threads.
class Prober {
public:
    Prober();

    // One that is new counts as answered until it has failed, unless its name is among `silent_before`.
    void add_probes(const std::set<Probe>& probes, const std::set<uint64_t>& silent_before);
    void keep_only(const std::set<Probe>& probes);
    // Looks their interfaces up again.
    void aim(const Host& host);
    std::set<Probe> silent() const;

    // Poll this for reading, then call work(), which says whether silent() changed.
    int fd() const { return ready_.get(); }
    bool work();

private:
    using Clock = std::chrono::steady_clock;
    struct Progress {
        uint64_t token = 0; // the echo's payload
        unsigned ifindex = 0;
        unsigned unanswered = 0; // pings since the last answer, with the one that may be under way
        Clock::time_point due;
    };

    void open_socket(int family);
    void send(const Probe& probe, const Progress& progress);
    std::set<uint64_t> take_answers();
    void wake_at(Clock::time_point time);

    Fd ready_;
    Fd timer_;
    mutable std::mutex mutex_;
    std::map<int, Fd> sockets_; // by family, from first use on
    std::map<Probe, Progress> probes_;
    uint64_t next_token_;
};

} // namespace srv6::host
