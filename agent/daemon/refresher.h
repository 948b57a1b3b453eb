// SPDX-License-Identifier: Apache-2.0
// The daemon's work on the tables: making them anew when the host has changed, and looking for drift.
#pragma once

#include <condition_variable>
#include <thread>

#include "agent/runtime/agent.h"
#include "agent/runtime/sentinel.h"

namespace srv6::daemon {

// It has a thread of its own, so that the kernel's events are acted on meanwhile.
class Refresher {
public:
    using Urgency = runtime::Sentinel::Urgency;

    // Returns once the node is in line with its config, or has failed to be. An interval of 0 means no
    // audits.
    Refresher(runtime::Agent& agent, std::chrono::seconds audit_interval);

    void request_refresh(Urgency urgency);
    void request_repair();
    // It is acted on at the next tick, so that a storm of these costs little.
    void note_neighbours() { neighbours_changed_ = true; }

private:
    using Clock = std::chrono::steady_clock;

    // These two need the lock.
    bool is_refresh_due() const;
    Urgency take_refresh();

    void refresh(Urgency urgency);
    void audit();
    void do_what_is_due();

    runtime::Agent& agent_;
    std::chrono::seconds audit_interval_;
    Clock::time_point next_audit_;
    Clock::time_point paid_until_;              // see refresh()
    std::optional<Clock::time_point> retry_at_; // after a failure
    std::atomic<bool> needs_repair_ = false;
    std::atomic<bool> neighbours_changed_ = false;
    std::mutex mutex_; // guards urgency_
    Urgency urgency_ = Urgency::at_once;
    std::condition_variable_any wake_;
    std::jthread thread_;
};

} // namespace srv6::daemon
