// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/keeper.h"

#include <algorithm>
#include <bit>
#include <poll.h>
#include <sys/eventfd.h>

#include "common/error.h"
#include "common/log.h"

namespace srv6::routing {
namespace {

using namespace std::chrono_literals;

// Under a second, with room for the jiffy that is under way.
constexpr auto lease_time = 950ms;
constexpr auto renewal_interval = 300ms;
constexpr auto longest_wait_for_copy = 250ms;
constexpr auto grace_check_interval = 10ms;
// About twice what a route takes, so that a trie can be built beside the one that it replaces.
constexpr size_t array_bytes_per_route = 96;

} // namespace

Keeper::Keeper(Listeners listeners, std::chrono::seconds audit_interval)
    : listeners_(std::move(listeners)), audit_interval_(audit_interval),
      wake_(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "create", "an eventfd")),
      status_{.problem = "no config is in force"},
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

Keeper::~Keeper() {
    thread_.request_stop();
    wake();
}

void Keeper::wake() const {
    eventfd_write(wake_.get(), 1);
}

void Keeper::send(Order order) {
    std::unique_lock lock(mutex_);
    const uint32_t array = order.array ? order.array->id() : 0;
    if (order.needs == needs_sent_ && array == array_sent_)
        return;
    needs_sent_ = order.needs;
    array_sent_ = array;
    order_ = std::move(order);
    orders_sent_++;
    wake();
    reported_.wait_for(lock, longest_wait_for_copy, [&] { return orders_done_ == orders_sent_; });
}

void Keeper::serve(Needs needs, loader::Map array, loader::Map followed_counters) {
    send({std::move(needs), std::move(array), std::move(followed_counters)});
}

void Keeper::stop_serving() {
    send({});
}

void Keeper::do_without_growth() {
    may_grow_ = false;
    wanted_bytes_ = 0;
    wake();
}

Status Keeper::status() const {
    const std::lock_guard guard(mutex_);
    auto status = status_;
    if (orders_done_ != orders_sent_ || (status.problem.empty() && Clock::now() >= live_until_))
        status.problem = "srv6d is catching up with the kernel";
    return status;
}

void Keeper::report(const std::string& problem) {
    draft_.problem = problem;
    draft_.map_bytes = array_bytes();
    draft_.ledger = needs_.follows_kernel ? ledger_ : nullptr;
    if (copy_)
        copy_->describe(draft_);
    else
        draft_.tables.clear();
    const std::lock_guard guard(mutex_);
    status_ = draft_;
    live_until_ = renewed_at_ + lease_time;
    orders_done_ = orders_taken_;
    reported_.notify_all();
}

uint32_t Keeper::array_bytes() const {
    return array_ ? std::bit_floor(array_->value_size()) : 0;
}

void Keeper::want_bytes(size_t bytes) {
    const uint32_t size = std::clamp<size_t>(std::bit_ceil(bytes), MIN_COPY_BYTES, needs_.memory_budget);
    const uint32_t wanted_before = wanted_bytes_.exchange(size);
    if (size != wanted_before && size != array_bytes())
        listeners_.wanted_bytes_changed();
}

void Keeper::take_order() {
    std::optional<Order> order;
    {
        const std::lock_guard guard(mutex_);
        order = std::exchange(order_, std::nullopt);
        orders_taken_ = orders_sent_;
    }
    if (!order)
        return;
    if (!order->array || order->needs.follows_kernel != needs_.follows_kernel)
        copy_.reset();
    ledger_->use_counters(std::move(order->followed_counters));
    if (!order->array || !array_ || order->array->id() != array_->id()) {
        if (copy_)
            copy_->leave_array();
        array_ = std::move(order->array);
        must_clear_array_ = true;
        may_grow_ = true;
    }
    needs_ = std::move(order->needs);
    renewed_at_ = {};
    if (copy_)
        copy_->set_needs(needs_);
    if (array_bytes() > needs_.memory_budget)
        want_bytes(needs_.memory_budget);
}

// An earlier daemon's lease may still run, and packets may be reading what it wrote.
void Keeper::start_array() {
    std::atomic_ref(array_->memory<abi::route_copy>().front().lease).store(0);
    loader::wait_for_programs();
    const auto words = array_->memory<uint32_t>().first(array_bytes() / sizeof(uint32_t));
    in_grace_.clear();
    copy_->use_array(words);
    must_clear_array_ = false;
    renewed_at_ = {};
}

// The array is full. If much of it was garbage, it will do once it is written anew.
void Keeper::make_room() {
    const bool can_grow = may_grow_ && array_bytes() < needs_.memory_budget;
    const bool was_mostly_used = copy_->bytes_last_used() > array_bytes() / 2;
    if (can_grow && (was_mostly_used || !copy_->has_fitted())) {
        want_bytes(std::max<size_t>(2 * array_bytes(), copy_->route_count() * array_bytes_per_route));
        return;
    }
    if (!copy_->has_fitted() && !copy_->give_up_largest_table())
        throw Error(Error::Kind::host_cannot, "the neighbours alone take more than the memory budget");
    must_clear_array_ = true;
}

// Freed parts are used again only when the packets that may have been in them are through.
void Keeper::reclaim() {
    if (grace_period_.valid()) {
        if (grace_period_.wait_for(0s) != std::future_status::ready)
            return;
        grace_period_.get();
        copy_->arena()->release(in_grace_);
    }
    in_grace_ = copy_->arena()->take_retired();
    if (!in_grace_.empty())
        grace_period_ = std::async(std::launch::async, loader::wait_for_programs);
}

// Takes one step of an audit, and returns false if none is due. Audits take a hundredth of the time at most.
bool Keeper::audit() {
    const auto start = Clock::now();
    if (!copy_->audit()) {
        if (audit_interval_ == 0s || start < next_audit_)
            return false;
        audit_cost_ = {};
        copy_->start_audit();
    }
    auto& audit = *copy_->audit();
    const bool goes_on = audit.step(copy_->arena());
    audit_cost_ += Clock::now() - start;
    if (goes_on)
        return true;

    draft_.audits++;
    for (const auto& finding : audit.findings()) {
        log::warning("repaired the copy of the routes", {{"found", finding}});
        draft_.repairs++;
        draft_.last_repair = finding;
    }
    if (audit.found_damage()) {
        copy_->leave_array();
        must_clear_array_ = true;
    } else if (const size_t used = copy_->arena()->used(); used < array_bytes() / 16) {
        want_bytes(4 * used);
    }
    copy_->end_audit();
    next_audit_ = Clock::now() + std::max<Clock::duration>(audit_interval_, audit_cost_ * 100);
    return true;
}

// Returns how long there is nothing to do, unless an event comes.
Keeper::Clock::duration Keeper::step() {
    take_order();
    if (!array_) {
        report("no config is in force");
        return 1h;
    }
    if (!clock_)
        clock_.emplace();
    if (!copy_) {
        copy_.emplace(listeners_.tables_that_matter, needs_.follows_kernel ? ledger_.get() : nullptr);
        copy_->set_needs(needs_);
        must_clear_array_ = true;
        next_audit_ = Clock::now() + audit_interval_;
    }
    if (must_clear_array_)
        start_array();

    // The lease counts from before the socket is found empty.
    const auto start = Clock::now();
    const bool renews = start >= renewed_at_ + renewal_interval;
    const uint64_t jiffies = renews ? clock_->now() : 0;
    if (renews)
        copy_->poll();
    const auto progress = copy_->follow();
    if (progress == Copy::Progress::lost) {
        log::warning("the kernel dropped routing events; copying all again");
        draft_.restarts++;
        copy_.reset();
        report("the kernel dropped events, so all is being copied again");
        return 0s;
    }
    if (!copy_->arena() && progress == Copy::Progress::caught_up) {
        make_room();
        report("it is being moved to a larger map");
        return must_clear_array_ ? 0s : renewal_interval;
    }
    if (copy_->arena())
        reclaim();
    if (progress == Copy::Progress::behind)
        return 0s;

    if (renews) {
        copy_->set_lease(jiffies + loader::kernel_hz() * lease_time / 1s);
        renewed_at_ = start;
        report("");
    }
    if (audit())
        return 0s;
    const auto until_renewal = renewed_at_ + renewal_interval - Clock::now();
    return grace_period_.valid() ? std::min<Clock::duration>(until_renewal, grace_check_interval)
                                 : until_renewal;
}

// After a failure packets ask the kernel, and all is tried again.
void Keeper::run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
        Clock::duration idle = 1s;
        try {
            idle = step();
        } catch (const std::exception& error) {
            log::error("cannot copy the routes", {{"error", error.what()}});
            copy_.reset();
            report(error.what());
        }
        std::vector<pollfd> waits{{wake_.get(), POLLIN}};
        for (const int fd : copy_ ? copy_->fds() : std::vector<int>{})
            waits.push_back({fd, POLLIN});
        const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(idle).count();
        poll(waits.data(), waits.size(), static_cast<int>(std::max<int64_t>(milliseconds, 0)));
        eventfd_t ignored = 0;
        if (waits.front().revents != 0)
            eventfd_read(wake_.get(), &ignored);
    }
    copy_.reset();
}

} // namespace srv6::routing
