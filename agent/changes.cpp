// SPDX-License-Identifier: Apache-2.0
// How the agent goes from one config to the next, and back.
#include <algorithm>

#include <fmt/core.h>

#include "agent/agent.h"
#include "agent/intent/read.h"
#include "agent/log.h"

namespace srv6 {
namespace {

// A service that comes back has its old SID again, unless another has taken that.
compile::Allocations with_earlier(compile::Allocations now, const compile::Allocations& earlier) {
    std::set<std::pair<std::string, uint32_t>> taken;
    for (const auto& [name, function] : now.services)
        taken.emplace(function.locator, function.value);
    for (const auto& [name, function] : earlier.services)
        if (!taken.contains({function.locator, function.value}))
            now.services[name] = function;
    return now;
}

} // namespace

std::unique_ptr<Agent::Config> Agent::prepare(yang::Document document, const store::Stored& before,
                                              const ChangeOptions& options) const {
    auto intent = intent::read_intent(document);
    store::Stored next{before.header, document.tree.to_json(false)};
    auto& header = next.header;
    if (next.config != before.config || header.revision == 0)
        header = {header.revision + 1, wall_time(), options.origin, header.unconfirmed,
                  compile::allocate(intent, header.allocations)};
    // As in RFC 6241 8.4, a further change keeps the first one's fallback.
    if (options.confirm_timeout)
        header.unconfirmed = {wall_time() + *options.confirm_timeout,
                              header.unconfirmed ? header.unconfirmed->fallback : before.header.revision};
    else if (options.may_confirm || header.revision != before.header.revision)
        header.unconfirmed.reset();
    return std::make_unique<Config>(Config{std::move(document.tree), std::move(intent), std::move(next)});
}

// Returns whether it is a new revision.
bool Agent::put_in_force(std::unique_ptr<Config> next, const store::Stored& before, Obstacles obstacles) {
    const auto& header = next->stored.header;
    const bool is_new = header.revision != before.header.revision;
    const bool must_store = is_new || header.unconfirmed || before.header.unconfirmed;
    bool touched_kernel = false;
    try {
        if (must_store)
            store_.stage(next->stored);
        touched_kernel = true;
        install(*next, obstacles);
        if (must_store)
            store_.commit();
    } catch (const std::exception& error) {
        store_.discard();
        try {
            if (touched_kernel && current().stored.header.revision > 0) {
                install(current(), Obstacles::tolerate);
            } else if (touched_kernel) {
                is_installed_ = false;
                installer_.remove();
            }
        } catch (const Error& second) {
            if (std::string_view(second.what()) != error.what())
                throw Error(second.kind(),
                            fmt::format("{}\nand while undoing the change: {}", error.what(), second.what()));
        }
        throw;
    }
    if (is_new)
        log::info("applied", {{"revision", std::to_string(header.revision)}, {"origin", header.origin}});
    current_ = std::move(next);
    std::string().swap(current_->stored.config);
    current_version_ = file_version(store_.file());
    announce(*current_);
    return is_new;
}

void Agent::apply(yang::Document document, const ChangeOptions& options) {
    edit([&](const store::Stored&) { return std::move(document); }, options);
}

store::Header Agent::edit(const Editor& editor, const ChangeOptions& options, const yang::Edit* edit) {
    const std::lock_guard guard(mutex_);
    const auto lock = options.is_dry_run ? Fd() : store_.lock();
    dataplane().check_namespace();
    if (options.is_dry_run) {
        const auto before = store_.load();
        const auto next = prepare(editor(before), before, options);
        installer_.check(next->intent, next->stored.header.allocations);
        return before.header;
    }

    undo_if_overdue();
    const auto start = std::chrono::steady_clock::now();
    const auto count = [&](const char* result) {
        activity_.applies[result]++;
        activity_.apply_seconds +=
            std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    };
    try {
        if (const uint32_t revision = current_->stored.header.revision;
            edit && change_one_sid(editor, options, *edit)) {
            count(current_->stored.header.revision == revision ? "unchanged" : "changed");
            return current_->stored.header;
        }
        const auto before = store_.load();
        count(put_in_force(prepare(editor(before), before, options), before, Obstacles::refuse)
                  ? "changed"
                  : "unchanged");
    } catch (const Error& error) {
        count(error.kind() <= Error::Kind::invalid_config ? "invalid" : "failed");
        throw;
    }
    return current_->stored.header;
}

void Agent::return_to(uint32_t revision, const ChangeOptions& options, Obstacles obstacles) {
    const auto earlier = store_.load(revision);
    auto before = store_.load();
    if (earlier.config != before.config)
        before.header.allocations = with_earlier(before.header.allocations, earlier.header.allocations);
    const auto name = fmt::format("revision {}", revision);
    auto next = prepare({{{name}}, yang::Tree::from_json(earlier.config, name)}, before, options);
    activity_.applies[put_in_force(std::move(next), before, obstacles) ? "changed" : "unchanged"]++;
}

void Agent::rollback(std::optional<uint32_t> revision, ChangeOptions options) {
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    dataplane().check_namespace();
    const uint32_t present = store_.header().revision;
    if (present == 0 || (present == 1 && !revision))
        throw Error(Error::Kind::usage, "there is no earlier revision to go back to");
    const uint32_t target = revision.value_or(present - 1);
    options.origin = fmt::format("{}: rollback to {}", options.origin, target);
    return_to(target, options, Obstacles::refuse);
}

// Whatever the host now lacks, the config that was not confirmed must go.
bool Agent::undo_if_overdue() {
    const auto pending = store_.header().unconfirmed;
    if (!pending || wall_time() < pending->deadline)
        return false;
    log::warning("the change was not confirmed in time", {{"fallback", std::to_string(pending->fallback)}});
    return_to(pending->fallback, {fmt::format("not confirmed: rollback to {}", pending->fallback)},
              Obstacles::tolerate);
    return true;
}

bool Agent::enforce_deadline() {
    const auto pending = store_.header().unconfirmed;
    if (!pending || wall_time() < pending->deadline)
        return pending.has_value();
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    return !undo_if_overdue();
}

void Agent::confirm() {
    const std::lock_guard guard(mutex_);
    const auto lock = lock_if_configured();
    dataplane().check_namespace();
    if (undo_if_overdue())
        throw Error(Error::Kind::failed, "the deadline has passed, and the change was undone");
    auto stored = store_.load();
    if (!stored.header.unconfirmed)
        throw Error(Error::Kind::usage,
                    "no change waits to be confirmed; 'srv6ctl history' shows whether it was undone");
    stored.header.unconfirmed.reset();
    store_.stage(stored);
    store_.commit();
    log::info("confirmed", {{"revision", std::to_string(stored.header.revision)}});
}

} // namespace srv6
