// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/caretaker.h"

#include "agent/daemon/attempt.h"

namespace srv6::daemon {

Caretaker::Caretaker(runtime::Agent& agent, const Options& options) : agent_(agent) {
    attempt("cannot undo an apply that was cut short", [&] { agent_.committer().undo_unfinished(); });
    if (!options.config_path.empty())
        follower_.emplace(agent, options.config_path, options.node);
    do_what_is_due();
    thread_ = std::jthread([this](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            do_what_is_due();
            std::unique_lock lock(mutex_);
            wake_.wait_for(lock, stop, std::chrono::milliseconds(250), [&] { return needs_reload_.load(); });
        }
    });
}

void Caretaker::request_reload() {
    const std::lock_guard guard(mutex_);
    needs_reload_ = true;
    wake_.notify_one();
}

void Caretaker::do_what_is_due() {
    const bool reloads = needs_reload_.exchange(false);
    if (follower_ && reloads)
        follower_->apply_now();
    else if (follower_)
        follower_->look();

    const auto now = std::chrono::steady_clock::now();
    if (now < resume_at_)
        return;
    const bool has_worked = attempt("cannot look after the stored config", [&] {
        agent_.committer().mend_store();
        agent_.committer().enforce_deadline();
    });
    if (!has_worked)
        resume_at_ = now + std::chrono::seconds(1);
}

} // namespace srv6::daemon
