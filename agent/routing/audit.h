// SPDX-License-Identifier: Apache-2.0
// Compares the copy with the kernel's tables, in steps so short that events need not wait for it.
#pragma once

#include "agent/routing/tables.h"

namespace srv6::routing {

class Audit {
public:
    explicit Audit(Tables& tables);

    // What happens meanwhile may show in the dump before it does in the copy, or the other way round.
    void note_route(const host::RouteMessage& route);
    void note_unannounced_change() { is_disturbed_ = true; }

    // Call it when all events are applied. A table that differs is read again. False once all is done.
    bool step(const loader::Arena* arena);
    // What differed, in words.
    const std::vector<std::string>& findings() const { return findings_; }
    bool found_damage() const { return found_damage_; }

private:
    void start_table();
    void read_routes();
    void judge_table();
    void check_pages(const loader::Arena& arena);

    Tables& tables_;
    std::vector<TableId> waiting_;
    std::optional<TableId> current_;
    std::optional<host::Netlink> dump_;
    size_t kernel_routes_ = 0;
    std::vector<Prefix> suspects_; // routes of the dump that the copy did not confirm
    std::set<Prefix> changed_;     // by events, since the dump began
    bool is_disturbed_ = false;    // the dump cannot be compared with the copy
    size_t next_page_ = 0;
    std::vector<std::string> findings_;
    bool found_damage_ = false;
};

} // namespace srv6::routing
