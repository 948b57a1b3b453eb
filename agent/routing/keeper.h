// SPDX-License-Identifier: Apache-2.0
// The thread that keeps the copy of the kernel's routing: its lease, its memory and its audits.
#pragma once

#include <condition_variable>
#include <future>
#include <thread>

#include "agent/routing/copy.h"
#include "loader/jiffies.h"
#include "loader/map.h"

namespace srv6::routing {

class Keeper {
public:
    // These are called on the keeper's thread.
    struct Listeners {
        Copy::TablesListener tables_that_matter;
        std::function<void()> wanted_bytes_changed;
    };

    // No audits if the interval is 0.
    Keeper(Listeners listeners, std::chrono::seconds audit_interval);
    // Ends the lease.
    ~Keeper();

    // After each commit. It waits a moment, so that small tables are copied when it returns.
    void serve(Needs needs, loader::Map array, loader::Map followed_counters);
    void stop_serving();
    // The size of array that the next commit is to give it. 0: any.
    uint32_t wanted_bytes() const { return wanted_bytes_; }
    // For when the kernel has no memory for an array of wanted_bytes().
    void do_without_growth();
    Status status() const;

private:
    using Clock = std::chrono::steady_clock;
    struct Order {
        Needs needs;
        std::optional<loader::Map> array; // none: stop
        std::optional<loader::Map> followed_counters;
    };

    void send(Order order);
    void wake() const;
    // The rest run on the thread.
    void run(const std::stop_token& stop);
    Clock::duration step();
    void take_order();
    void start_array();
    void make_room();
    void want_bytes(size_t bytes);
    uint32_t array_bytes() const;
    void reclaim();
    bool audit();
    void report(const std::string& problem);

    const Listeners listeners_;
    const std::chrono::seconds audit_interval_;
    const Fd wake_;
    const std::shared_ptr<Ledger> ledger_ = std::make_shared<Ledger>();
    std::atomic<uint32_t> wanted_bytes_ = 0;

    // The mutex guards this group.
    mutable std::mutex mutex_;
    std::condition_variable reported_;
    std::optional<Order> order_; // that the thread has yet to take
    Needs needs_sent_;
    uint32_t array_sent_ = 0; // its id
    uint64_t orders_sent_ = 0;
    uint64_t orders_done_ = 0;
    Status status_;
    Clock::time_point live_until_;

    // The rest is the thread's own, but for may_grow_.
    uint64_t orders_taken_ = 0;
    Needs needs_;
    std::optional<loader::Map> array_;
    std::optional<loader::JiffiesClock> clock_;
    std::optional<Copy> copy_;
    std::atomic<bool> may_grow_ = true;
    bool must_clear_array_ = false;
    Clock::time_point renewed_at_;
    Clock::time_point next_audit_;
    Clock::duration audit_cost_{};
    std::future<void> grace_period_;
    std::vector<loader::Arena::Block> in_grace_;
    Status draft_; // which report() copies to status_
    std::jthread thread_;
};

} // namespace srv6::routing
