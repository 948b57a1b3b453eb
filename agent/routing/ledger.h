// SPDX-License-Identifier: Apache-2.0
// The kernel's seg6 routes that the copy holds, and their counters. The keeper's thread writes it, and any
// may read it.
#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <set>

#include "agent/host/seg6.h"
#include "loader/map.h"

namespace srv6::routing {

class Ledger {
public:
    using Id = uint32_t;
    // A SID, or a segment list, which all routes that have it share.
    struct Entry {
        Id id = 0;
        std::optional<Prefix> sid;
        std::shared_ptr<const host::Seg6> route;
        size_t routes = 0;
        std::string_view left_because;       // see why_left()
        std::optional<abi::counter> traffic; // nothing once the counters have run out
    };
    enum class Kind { sids, lists };
    // The routes that are left to the kernel for one reason.
    struct Left {
        size_t routes = 0;
        Entry example;
    };
    struct Summary {
        size_t sids = 0;
        size_t lists = 0;
        size_t routes = 0;
        std::map<std::string, Left> left; // by reason
    };

    // An entry stays, with its counts, until it is closed as often as it was opened.
    Id open(const std::optional<Prefix>& sid, const std::string& encapsulation,
            std::shared_ptr<const host::Seg6> route);
    void close(Id id);
    void close_all();
    void add_routes(Id id, ptrdiff_t count);
    // The text must outlive the ledger.
    void set_left_because(Id id, std::string_view reason);
    // Its index in the map followed_counters.
    static uint32_t counter_of(Id id) { return id < 1U << FOLLOWED_COUNTER_ORDER ? id : 0; }
    // What the map before has counted is carried over.
    void use_counters(std::optional<loader::Map> counters);

    std::vector<Entry> entries(Kind kind) const;
    std::optional<Entry> find(Id id) const;
    Summary summary() const;

private:
    using Key = std::pair<std::optional<Prefix>, std::string>;
    struct Account {
        Entry entry;
        size_t users = 0;
        abi::counter offset{}; // added to what the map has
        std::map<Key, Id>::iterator key;
    };

    // These two need the lock.
    abi::counter counted(Id id) const;
    Entry with_traffic(const Account& account) const;
    void for_each(const std::function<void(const Account&)>& visit) const;

    mutable std::mutex mutex_;
    std::deque<Account> accounts_{1}; // by id, of which 0 is none
    std::map<Key, Id> ids_;
    std::set<Id> free_ids_;
    std::optional<loader::Map> map_;
    std::span<const abi::counter> counters_;
};

// Why the kernel has its packets, in words. Empty if the dataplane does.
std::string why_left(const Ledger::Entry& entry);
// In words, such as "the SID fc00::1/128" or "the route along fc00::2, fc00::3".
std::string describe(const Ledger::Entry& entry);

} // namespace srv6::routing
