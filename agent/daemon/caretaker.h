// SPDX-License-Identifier: Apache-2.0
// The daemon's background work on the agent.
#pragma once

#include <condition_variable>
#include <thread>

#include "agent/daemon/daemon.h"
#include "agent/daemon/follower.h"

namespace srv6::daemon {

// Logs an exception as `what`, and returns whether there was none. The daemon outlives any one failure, since
// what is in force keeps forwarding.
bool attempt(std::string_view what, const std::function<void()>& action);

// Does all that takes the agent's lock on a thread of its own, so that the kernel's events are acted
// on meanwhile: refreshing, the followed config, the confirm deadline, and looking for drift.
class Caretaker {
public:
    // Returns once the node is in line with its config, or has failed to be.
    Caretaker(runtime::Agent& agent, const Options& options);

    void request_refresh() { request(needs_refresh_); }
    void request_reload() { request(needs_reload_); }
    void request_repair() { request(needs_repair_); }
    // It is acted on at the next tick, so that a storm of these costs little.
    void note_neighbours() { neighbours_changed_ = true; }

private:
    using Clock = std::chrono::steady_clock;

    void request(std::atomic<bool>& need);
    void do_what_is_due();

    runtime::Agent& agent_;
    std::optional<Follower> follower_;
    std::chrono::seconds audit_interval_;
    Clock::time_point next_audit_;
    Clock::time_point resume_at_;
    bool has_failed_ = false;
    std::atomic<bool> needs_refresh_ = true;
    std::atomic<bool> needs_reload_ = true;
    std::atomic<bool> needs_repair_ = false;
    std::atomic<bool> neighbours_changed_ = false;
    std::mutex mutex_;
    std::condition_variable_any wake_;
    std::jthread thread_;
};

} // namespace srv6::daemon
