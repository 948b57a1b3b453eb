// SPDX-License-Identifier: Apache-2.0
// The routes of one table, kept as the kernel's messages say, and which of them a prefix uses.
#pragma once

#include "agent/routing/targets.h"

namespace srv6::routing {

loader::BitPrefix bit_prefix(const Prefix& prefix);
// Whether packets can be routed by it from the copy. Each link has link-local and multicast routes.
bool is_worth_copying(const Prefix& prefix);

// A message may be applied that a dump has overtaken. Once all later ones are applied too, the set is right.
class RouteSet {
public:
    struct Choice {
        TargetId target = 0;
        abi::ask_reason asks = abi::ASK_NOTHING; // any other reason overrides the target
    };
    // Who says that a prefix is the node's own. Its packets then ask, even under a longer route. But a
    // locator does not hide the kernel's SIDs that are followed.
    enum class Claimant { config, local_table };

    RouteSet(Targets& targets, int family) : targets_(targets), family_(family) {}
    RouteSet(const RouteSet&) = delete;
    RouteSet& operator=(const RouteSet&) = delete;
    ~RouteSet();

    // `flags` are the message's NLM_F_*.
    void add(const host::RouteMessage& route, uint16_t flags);
    void remove(const host::RouteMessage& route);
    void set_own(const loader::BitPrefix& prefix, Claimant claimant, bool is_own);
    // These remove the routes of buried targets.
    void sweep(const loader::BitPrefix& prefix);
    void sweep_all();

    // size() also counts the set's own notes on prefixes, which it keeps as routes.
    size_t size() const { return routes_.size(); }
    size_t route_count() const { return routes_.size() - note_count_; }
    bool leads_to(TargetId target) const;
    bool has(const loader::BitPrefix& prefix) const;
    // Whether a message left it unclear what some prefix has. Its packets ask the kernel until the table is
    // read again.
    bool has_doubts() const { return has_doubts_; }

    // Visits the prefixes from one on, until the visitor returns false.
    void scan(const loader::BitPrefix& from,
              const std::function<bool(const loader::BitPrefix&, const Choice&)>& visit) const;
    std::optional<Choice> longest_match(const loader::BitPrefix& prefix, unsigned shortest) const;

    struct Changes {
        std::vector<loader::BitPrefix> prefixes; // that the trie has
        bool are_many = false;                   // and so are not listed
        bool has_short = false;
        size_t prefixes_added_or_removed = 0;
    };
    Changes take_changes() { return std::exchange(changes_, {}); }

    // An audit confirms each of the kernel's routes, and then asks for any that it did not. Those that
    // were added meanwhile count as confirmed.
    void start_audit();
    bool confirm(const host::RouteMessage& route);
    bool has_unconfirmed() const;

private:
    // Packed, since a full table has a million.
    struct Route {
        uint64_t high;
        uint64_t low;
        uint32_t metric;
        uint32_t length : 8;
        uint32_t target : 23;
        mutable uint32_t audit : 1; // equal to audit_ once the route is confirmed

        loader::BitPrefix prefix() const { return {loader::Bits{high} << 64 | low, length}; }
        bool operator<(const Route& other) const;
    };
    using Iterator = std::set<Route>::const_iterator;

    Iterator first_at(const loader::BitPrefix& prefix, uint32_t metric = 0) const;
    // The routes that the kernel ranks with this one. Those of buried targets are left out.
    std::vector<Iterator> rivals_of(const host::RouteMessage& route) const;
    void insert(const loader::BitPrefix& prefix, uint32_t metric, const host::Way& way);
    Iterator erase(Iterator route);
    void note_change(const loader::BitPrefix& prefix);
    void doubt(const host::RouteMessage& route);
    // Moves `route` on to the next prefix.
    Choice choose(Iterator& route) const;
    bool is_within_own(const loader::BitPrefix& prefix, TargetId target) const;

    Targets& targets_;
    int family_;
    std::set<Route> routes_;
    std::array<uint32_t, 129> count_by_length_{};
    std::vector<std::pair<loader::BitPrefix, Claimant>>
        wide_own_; // own prefixes that can have longer routes in them
    Changes changes_;
    bool has_doubts_ = false;
    bool audit_ = false; // flips with each audit, which makes all routes unconfirmed at once
    size_t unconfirmed_ = 0;
    size_t note_count_ = 0;
};

} // namespace srv6::routing
