// SPDX-License-Identifier: Apache-2.0
#include "agent/daemon/refresher.h"

#include <ctime>

#include "agent/daemon/attempt.h"

namespace srv6::daemon {
namespace {

using namespace std::chrono_literals;

// Refreshes that no traffic waits for may take a fiftieth of a CPU, and a second's worth of that ahead.
constexpr int pause_per_refresh_cost = 50;
constexpr auto most_owed = 1s * pause_per_refresh_cost;
// A large config is audited less often, to keep that to a hundredth of a CPU.
constexpr int pause_per_audit_cost = 100;
constexpr int most_audit_intervals = 30;

std::chrono::nanoseconds thread_time() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

} // namespace

Refresher::Refresher(runtime::Agent& agent, std::chrono::seconds audit_interval)
    : agent_(agent), audit_interval_(audit_interval), next_audit_(Clock::now() + audit_interval_) {
    do_what_is_due();
    thread_ = std::jthread([this](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            do_what_is_due();
            std::unique_lock lock(mutex_);
            wake_.wait_for(lock, stop, 250ms, [&] { return needs_repair_ || is_refresh_due(); });
        }
    });
}

void Refresher::request_refresh(Urgency urgency) {
    const std::lock_guard guard(mutex_);
    if (urgency <= urgency_)
        return;
    urgency_ = urgency;
    wake_.notify_one();
}

void Refresher::request_repair() {
    const std::lock_guard guard(mutex_);
    needs_repair_ = true;
    wake_.notify_one();
}

bool Refresher::is_refresh_due() const {
    const auto now = Clock::now();
    return urgency_ == Urgency::at_once ||
           (urgency_ == Urgency::eventually && now + most_owed >= paid_until_) ||
           (retry_at_ && now >= *retry_at_);
}

Refresher::Urgency Refresher::take_refresh() {
    if (!is_refresh_due())
        return Urgency::never;
    const auto urgency = std::exchange(urgency_, Urgency::never);
    return urgency == Urgency::never ? Urgency::at_once : urgency;
}

// A refresh that could have waited is paid for by a pause, as with a token bucket.
void Refresher::refresh(Urgency urgency) {
    const auto cpu_before = thread_time();
    retry_at_.reset();
    if (!attempt("cannot bring the dataplane in line", [&] { agent_.reactor().refresh(); }))
        retry_at_ = Clock::now() + 1s;
    if (urgency == Urgency::eventually)
        paid_until_ =
            std::max(paid_until_, Clock::now()) + (thread_time() - cpu_before) * pause_per_refresh_cost;
}

void Refresher::audit() {
    const auto start = Clock::now();
    const auto cpu_before = thread_time();
    attempt("cannot repair the dataplane", [&] { agent_.reactor().repair(); });
    const auto affordable = std::min<Clock::duration>((thread_time() - cpu_before) * pause_per_audit_cost,
                                                      audit_interval_ * most_audit_intervals);
    next_audit_ = start + std::max<Clock::duration>(audit_interval_, affordable);
}

void Refresher::do_what_is_due() {
    std::unique_lock lock(mutex_);
    const auto urgency = take_refresh();
    lock.unlock();
    if (urgency != Urgency::never)
        refresh(urgency);
    if (neighbours_changed_.exchange(false))
        attempt("cannot count the packets that waited for a neighbour",
                [&] { agent_.reactor().settle_held(); });
    if (needs_repair_.exchange(false))
        attempt("cannot repair the dataplane", [&] { agent_.reactor().repair(); });
    if (audit_interval_ > 0s && Clock::now() >= next_audit_)
        audit();
}

} // namespace srv6::daemon
