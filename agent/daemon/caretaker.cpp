// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/caretaker.h"

#include "common/log.h"

namespace srv6::daemon {

bool attempt(std::string_view what, const std::function<void()>& action) {
    try {
        action();
        return true;
    } catch (const std::exception& error) {
        log::error(what, {{"error", error.what()}});
        return false;
    }
}

Caretaker::Caretaker(runtime::Agent& agent, const Options& options)
    : agent_(agent), audit_interval_(options.audit_seconds), next_audit_(Clock::now() + audit_interval_) {
    if (!options.config_path.empty())
        follower_.emplace(agent, options.config_path, options.node);
    do_what_is_due();
    thread_ = std::jthread([this](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            do_what_is_due();
            std::unique_lock lock(mutex_);
            wake_.wait_for(lock, stop, std::chrono::milliseconds(250),
                           [&] { return needs_refresh_ || needs_reload_ || needs_repair_; });
        }
    });
}

void Caretaker::request(std::atomic<bool>& need) {
    const std::lock_guard guard(mutex_);
    need = true;
    wake_.notify_one();
}

void Caretaker::do_what_is_due() {
    const bool reloads = needs_reload_.exchange(false);
    const bool refreshes = needs_refresh_.exchange(false);
    if (follower_ && reloads)
        follower_->apply_now();
    else if (follower_)
        follower_->look();
    if (neighbours_changed_.exchange(false))
        attempt("cannot count the packets that waited for a neighbour",
                [&] { agent_.reactor().settle_held(); });
    if (needs_repair_.exchange(false))
        attempt("cannot repair the dataplane", [&] { agent_.reactor().repair(); });
    if (!refreshes && Clock::now() < resume_at_)
        return;

    bool worked =
        attempt("cannot undo the unconfirmed change", [&] { agent_.committer().enforce_deadline(); });
    if (refreshes || has_failed_)
        worked &= attempt("cannot bring the dataplane in line", [&] { agent_.reactor().refresh(); });
    has_failed_ = !worked;
    if (has_failed_)
        resume_at_ = Clock::now() + std::chrono::seconds(1);

    if (const auto start = Clock::now(); audit_interval_.count() > 0 && start >= next_audit_) {
        const auto cpu_before = std::clock();
        attempt("cannot repair the dataplane", [&] { agent_.reactor().repair(); });
        // A large config is checked less often, to keep this to a hundredth of a CPU.
        constexpr int pause_per_cost = 100;
        constexpr int most_intervals = 30;
        const std::chrono::microseconds cost(std::clock() - cpu_before);
        const auto affordable =
            std::min<Clock::duration>(cost * pause_per_cost, audit_interval_ * most_intervals);
        next_audit_ = start + std::max<Clock::duration>(audit_interval_, affordable);
    }
}

} // namespace srv6::daemon
