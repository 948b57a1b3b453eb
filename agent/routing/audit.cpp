// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/audit.h"

#include <algorithm>

#include <linux/netlink.h>

#include <fmt/core.h>

namespace srv6::routing {
namespace {

constexpr size_t most_remembered = 65536;
constexpr size_t pages_in_a_step = 256;

} // namespace

Audit::Audit(Tables& tables) : tables_(tables) {
    for (const auto& [id, entry] : tables.all())
        waiting_.push_back(id);
}

void Audit::note_route(const host::RouteMessage& route) {
    if (current_ != TableId{route.way.family, route.table})
        return;
    if (changed_.size() < most_remembered)
        changed_.insert(route.prefix);
    else
        is_disturbed_ = true;
}

void Audit::start_table() {
    current_ = waiting_.back();
    waiting_.pop_back();
    kernel_routes_ = 0;
    suspects_.clear();
    changed_.clear();
    is_disturbed_ = false;
    if (auto* set = tables_.routes(*current_))
        set->start_audit();
    dump_.emplace(NETLINK_ROUTE);
    dump_->send(host::route_dump_request(current_->family, current_->number));
}

void Audit::read_routes() {
    auto* set = tables_.routes(*current_);
    const auto error = dump_->receive([&](const nlmsghdr& reply) {
        const auto route = host::parse_route(reply);
        if (!route || route->table != current_->number || !is_worth_copying(route->prefix))
            return;
        kernel_routes_++;
        if (set && !set->confirm(*route) && suspects_.size() < most_remembered)
            suspects_.push_back(route->prefix);
    });
    if (!error) // the dump goes on
        return;
    is_disturbed_ |= *error != 0 && *error != ENOENT;
    dump_.reset();
}

void Audit::judge_table() {
    const TableId id = *current_;
    current_.reset();
    const auto entry = tables_.all().find(id);
    if (entry == tables_.all().end())
        return;
    const auto* set = tables_.routes(id);
    const bool may_fit_now = !set && kernel_routes_ < entry->second.size_when_too_large / 2;
    if (may_fit_now || (set && set->has_doubts())) {
        tables_.read_again(id);
        return;
    }
    if (!set || is_disturbed_)
        return;

    const auto table = fmt::format("the copy of IPv{} table {}", id.family == AF_INET ? 4 : 6, id.number);
    const auto missing =
        std::ranges::find_if(suspects_, [&](const auto& each) { return !changed_.contains(each); });
    // An IPv6 dump may step over a route when another changes.
    const bool is_dump_whole = id.family == AF_INET || changed_.empty();
    if (missing != suspects_.end())
        findings_.push_back(fmt::format("{} differed from the kernel's route to {}", table, missing->text()));
    else if (is_dump_whole && set->has_unconfirmed())
        findings_.push_back(table + " had a route that the kernel does not");
    else
        return;
    tables_.read_again(id);
}

void Audit::check_pages(const loader::Arena& arena) {
    const size_t end = std::min(next_page_ + pages_in_a_step, arena.page_count());
    for (; next_page_ < end; next_page_++)
        found_damage_ |= !arena.is_intact(next_page_);
    if (found_damage_)
        findings_.emplace_back("the map routes was changed from outside");
}

bool Audit::step(const loader::Arena* arena) {
    if (arena && !found_damage_ && next_page_ < arena->page_count())
        check_pages(*arena);
    else if (dump_)
        read_routes();
    else if (current_)
        judge_table();
    else if (!waiting_.empty())
        start_table();
    else
        return false;
    return !found_damage_;
}

} // namespace srv6::routing
