// SPDX-License-Identifier: Apache-2.0
// The daemon's work on the config itself: the followed file, the confirm deadline, and a damaged store.
#pragma once

#include <condition_variable>
#include <thread>

#include "agent/daemon/daemon.h"
#include "agent/daemon/follower.h"

namespace srv6::daemon {

// It has a thread of its own, since all of that may wait for readers and for the disk.
class Caretaker {
public:
    // Returns once it has done what was due.
    Caretaker(runtime::Agent& agent, const Options& options);

    void request_reload();

private:
    void do_what_is_due();

    runtime::Agent& agent_;
    std::optional<Follower> follower_;
    std::chrono::steady_clock::time_point resume_at_; // after a failure
    std::atomic<bool> needs_reload_ = true;
    std::mutex mutex_;
    std::condition_variable_any wake_;
    std::jthread thread_;
};

} // namespace srv6::daemon
