// SPDX-License-Identifier: Apache-2.0
// Follows the kernel's routing by netlink, and keeps the array of bpf/abi/routes.h equal to it.
#pragma once

#include <chrono>

#include "agent/routing/audit.h"
#include "agent/routing/ingresses.h"
#include "agent/routing/status.h"

namespace srv6::routing {

// An event changes only what is known of the kernel, and notes what that touches. write() then brings the
// array in line. So the array can be replaced at any time, and is then written anew.
class Copy {
public:
    using TablesListener = std::function<void(const std::set<uint32_t>&)>;
    enum class Progress {
        caught_up, // no event was waiting, and all is written
        behind,
        lost, // events were dropped, so this copy is of no more use
    };

    // The listener is told which tables' routes matter.
    // With a ledger it follows seg6 routes too.
    Copy(TablesListener listener, Ledger* ledger);
    Copy(const Copy&) = delete;
    Copy& operator=(const Copy&) = delete;
    ~Copy() { leave_array(); }

    std::vector<int> fds() const;
    void set_needs(const Needs& needs);
    Progress follow();
    // Reads what the kernel sends no event for.
    void poll();
    // Packets use the copy until the kernel's jiffies reach this.
    void set_lease(uint64_t jiffies);

    // The array must have no readers.
    void use_array(std::span<uint32_t> words);
    void leave_array();
    // Null after leave_array(), which follow() does when the array is full.
    loader::Arena* arena() { return arena_ ? &*arena_ : nullptr; }
    // How much of the array was in use when it was left, and whether all had fitted before.
    size_t bytes_last_used() const { return bytes_last_used_; }
    bool has_fitted() const { return has_fitted_; }
    size_t route_count() const { return tables_.route_count(); }
    bool give_up_largest_table() { return tables_.give_up_largest(); }

    void start_audit();
    Audit* audit() { return audit_ ? &*audit_ : nullptr; }
    void end_audit() { audit_.reset(); }
    void describe(Status& status) const;

private:
    using Clock = std::chrono::steady_clock;

    void update_needs();
    void apply(const nlmsghdr& event);
    void apply_route(const nlmsghdr& event);
    void apply_object(const nlmsghdr& event);
    void apply_traffic_control(const nlmsghdr& event);
    void apply(const std::optional<Links::Change>& change);
    void touch(const host::Gateway& neighbour);
    void remove_object(uint32_t id);
    void bury(TargetId id);
    void watch_traffic_control(unsigned ifindex);
    void read_sysctls();
    void follow_bystanders();
    bool read_what_is_missing();
    void sweep();
    void write();
    void write_head();

    TablesListener listener_;
    host::Netlink events_;
    std::vector<host::Netlink> bystander_events_;
    Needs configured_;
    Needs needs_; // those, and what the followed routes need
    Sysctls sysctls_;
    Links links_;
    host::NextHopObjects objects_;
    Hops hops_{links_, needs_};
    std::unique_ptr<Followed> followed_;
    Targets targets_{links_, objects_, sysctls_, hops_, followed_.get()};
    Tables tables_{targets_, links_, needs_};
    Ingresses ingresses_{links_, needs_, sysctls_};
    std::optional<Audit> audit_;
    std::optional<loader::Arena> arena_;

    uint64_t hash_seed_ = 0;
    std::set<uint32_t> heard_tables_;
    bool must_choose_tables_ = true;
    std::optional<TableId> batch_; // the table whose changes are not written yet
    bool must_sweep_all_ = false;
    Clock::time_point next_sweep_;
    size_t bytes_last_used_ = 0;
    bool has_fitted_ = false;
};

} // namespace srv6::routing
