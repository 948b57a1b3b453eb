// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/ledger.h"

#include <algorithm>

namespace srv6::routing {
namespace {

constexpr size_t counters_of_a_cpu = size_t{1} << FOLLOWED_COUNTER_ORDER;
// So that a reader never holds the keeper up for long.
constexpr size_t accounts_in_a_turn = 256;
constexpr std::string_view never_written =
    "another route takes its packets, or it expires, selects by source or TOS, or has no link with carrier";

} // namespace

abi::counter Ledger::counted(Id id) const {
    abi::counter sum{};
    if (counter_of(id) == 0)
        return sum;
    for (size_t index = id; index < counters_.size(); index += counters_of_a_cpu) {
        sum.packets += counters_[index].packets;
        sum.bytes += counters_[index].bytes;
    }
    return sum;
}

Ledger::Id Ledger::open(const std::optional<Prefix>& sid, const std::string& encapsulation,
                        std::shared_ptr<const host::Seg6> route) {
    const std::lock_guard guard(mutex_);
    const Id next_id = free_ids_.empty() ? accounts_.size() : *free_ids_.begin();
    const auto [known, is_new] = ids_.try_emplace({sid, encapsulation}, next_id);
    const Id id = known->second;
    if (is_new) {
        if (free_ids_.erase(id) == 0)
            accounts_.emplace_back();
        // The programs may be adding to the map, so what an earlier owner left is subtracted, not cleared.
        const auto left_over = counted(id);
        accounts_[id] = {.entry = {.id = id, .sid = sid, .route = std::move(route)},
                         .offset = {.packets = -left_over.packets, .bytes = -left_over.bytes},
                         .key = known};
        accounts_[id].entry.left_because = never_written;
    }
    accounts_[id].users++;
    return id;
}

void Ledger::close(Id id) {
    const std::lock_guard guard(mutex_);
    auto& account = accounts_[id];
    account.users--;
    if (account.users > 0)
        return;
    ids_.erase(account.key);
    account = {};
    free_ids_.insert(id);
}

void Ledger::close_all() {
    const std::lock_guard guard(mutex_);
    accounts_.resize(1);
    ids_.clear();
    free_ids_.clear();
}

void Ledger::add_routes(Id id, ptrdiff_t count) {
    const std::lock_guard guard(mutex_);
    accounts_[id].entry.routes += count;
}

void Ledger::set_left_because(Id id, std::string_view reason) {
    const std::lock_guard guard(mutex_);
    accounts_[id].entry.left_because = reason;
}

void Ledger::use_counters(std::optional<loader::Map> counters) {
    const std::lock_guard guard(mutex_);
    const auto move_offsets = [&](int sign) {
        for (const auto& [key, id] : ids_) {
            const auto counter = counted(id);
            accounts_[id].offset.packets += sign * counter.packets;
            accounts_[id].offset.bytes += sign * counter.bytes;
        }
    };
    if (map_ && counters && map_->id() == counters->id())
        return;
    move_offsets(1);
    map_ = std::move(counters);
    counters_ = map_ ? map_->memory<abi::counter>() : std::span<abi::counter>();
    move_offsets(-1);
}

Ledger::Entry Ledger::with_traffic(const Account& account) const {
    auto entry = account.entry;
    if (counter_of(entry.id) != 0) {
        const auto counter = counted(entry.id);
        entry.traffic = {counter.packets + account.offset.packets, counter.bytes + account.offset.bytes};
    }
    return entry;
}

void Ledger::for_each(const std::function<void(const Account&)>& visit) const {
    for (size_t first = 0;; first += accounts_in_a_turn) {
        const std::lock_guard guard(mutex_);
        if (first >= accounts_.size())
            return;
        for (size_t id = first; id < std::min(first + accounts_in_a_turn, accounts_.size()); id++)
            if (accounts_[id].entry.routes > 0)
                visit(accounts_[id]);
    }
}

std::vector<Ledger::Entry> Ledger::entries(Kind kind) const {
    std::vector<Entry> found;
    for_each([&](const Account& account) {
        if (account.entry.sid.has_value() == (kind == Kind::sids))
            found.push_back(with_traffic(account));
    });
    return found;
}

std::optional<Ledger::Entry> Ledger::find(Id id) const {
    const std::lock_guard guard(mutex_);
    if (id >= accounts_.size() || accounts_[id].users == 0)
        return std::nullopt;
    return accounts_[id].entry;
}

Ledger::Summary Ledger::summary() const {
    Summary summary;
    for_each([&](const Account& account) {
        const auto& entry = account.entry;
        if (entry.sid) {
            summary.sids++;
        } else {
            summary.lists++;
            summary.routes += entry.routes;
        }
        if (entry.left_because.empty())
            return;
        const auto [left, is_new] = summary.left.try_emplace(why_left(entry), Left{.example = entry});
        left->second.routes += entry.routes;
    });
    return summary;
}

std::string why_left(const Ledger::Entry& entry) {
    return entry.route->oddity.empty() ? std::string(entry.left_because) : "it has " + entry.route->oddity;
}

std::string describe(const Ledger::Entry& entry) {
    if (entry.sid)
        return "the SID " + entry.sid->text();
    std::vector<std::string> segments;
    for (const auto& segment : entry.route->segments())
        segments.push_back(segment.text());
    return "the route along " + join(segments, ", ");
}

} // namespace srv6::routing
