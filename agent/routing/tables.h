// SPDX-License-Identifier: Apache-2.0
// The tables that are in use: which are copied, and how each gets from a dump to the packets.
#pragma once

#include <memory>

#include "agent/routing/table.h"

namespace srv6::routing {

constexpr uint32_t local_table = 255;

class Tables {
public:
    enum class State {
        unread,
        dumped, // and waiting for the events that came meanwhile
        published,
        too_large,
    };
    struct Entry {
        State state = State::unread;
        std::unique_ptr<Table> table; // if it is dumped or published
        unsigned dumps = 0;
        bool lost_routes = false; // since the last dump began
        size_t size_when_too_large = 0;
        size_t others_when_too_large = 0; // the routes of the other tables
        ptrdiff_t shrunk_by = 0;          // since then
    };

    Tables(Targets& targets, Links& links, const Needs& needs)
        : targets_(targets), links_(links), needs_(needs) {}

    const std::map<TableId, Entry>& all() const { return entries_; }
    RouteSet* routes(const TableId& id);
    size_t route_count() const;
    // Whether Linux takes whole IPv4 subnets for its own, besides the loopback's.
    bool has_local_subnets() const;
    // What names the table to the programs. 0 unless it is published and written.
    uint32_t place(const TableId& id) const;

    void want(const std::set<TableId>& wanted);
    void set_own_prefixes(const std::set<OwnPrefix>& before);
    // The events that wait must all be applied before, and then again before publish(). False if there was
    // nothing to dump.
    bool dump_unread();
    void publish();
    void read_again(const TableId& id);
    // Reads again the tables that have a route with this target.
    void read_again_with(TargetId target);
    // False if no table is left.
    bool give_up_largest();

    void apply(const host::RouteMessage& route, const nlmsghdr& event);
    void sweep(const std::vector<loader::BitPrefix>& prefixes);
    void sweep_all();

    // Whether a table came or went since the last call, so that chains of tables are out of date.
    bool take_rearranged() { return std::exchange(is_rearranged_, false); }
    // Returns whether any table was written or dropped.
    bool write(loader::Arena& arena);
    // Frees the tables that are no longer in use. Without an arena, they have no places.
    void bury_dropped(loader::Arena* arena);
    void forget_places();

private:
    bool dump(const TableId& id, Entry& entry);
    void drop(const TableId& id, Entry& entry, State next);
    void give_up(const TableId& id, Entry& entry);
    void retry_crowded_out();
    void follow_too_large(const TableId& id, const nlmsghdr& event);
    void claim_local(int family, const loader::BitPrefix& prefix);
    void claim_all_local(int family);

    Targets& targets_;
    Links& links_;
    const Needs& needs_;
    std::map<TableId, Entry> entries_;
    std::vector<std::pair<TableId, std::unique_ptr<Table>>> dropped_;
    std::set<TableId> touched_;
    std::array<std::set<loader::BitPrefix>, 2> local_claims_; // on the main table, by FAMILY_PLACE()
    bool is_rearranged_ = false;
};

} // namespace srv6::routing
