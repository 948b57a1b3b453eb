// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/committer.h"

#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "agent/store/names.h"
#include "common/log.h"

namespace srv6::runtime {
namespace {

using Clock = std::chrono::steady_clock;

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

// The results that the metrics count applies by.
const char* result_of(const store::Header& before, const store::Header& after) {
    return after.revision == before.revision ? "unchanged" : "changed";
}

const char* result_of(const Error& error) {
    const bool is_invalid = error.kind() == Error::Kind::usage || error.kind() == Error::Kind::invalid_config;
    return is_invalid ? "invalid" : "failed";
}

bool is_overdue(const std::optional<store::Unconfirmed>& pending) {
    return pending && wall_time() >= pending->deadline;
}

} // namespace

void Committer::apply(yang::Document document, const ChangeOptions& options) {
    edit([&](const store::Stored&) { return std::move(document); }, options);
}

store::Header Committer::check_only(const Editor& editor, const ChangeOptions& options) {
    const auto lock = in_force_.lock_to_read();
    in_force_.installer.dataplane().check_namespace();
    in_force_.mend_store();
    const auto before = in_force_.store.load();
    WholeChange change(editor(before), before, options);
    const auto doubtful = in_force_.installer.check(change.next().intent, change.header().allocations);
    if (change.header().revision != before.header.revision)
        in_force_.store.check_room(change.header(), change.stored_size());
    if (!doubtful.empty()) {
        const auto kernel = in_force_.lock_kernel();
        in_force_.installer.try_xdp(doubtful);
    }
    return before.header;
}

void Committer::count_apply(const char* result, std::chrono::duration<double> time) {
    const auto kernel = in_force_.lock_kernel();
    in_force_.activity.applies[result]++;
    in_force_.activity.apply_seconds += time.count();
}

// Whatever goes wrong here is left to the whole config, whose errors have the right lines and paths.
bool Committer::try_one_sid(const Editor& editor, const ChangeOptions& options, const yang::Edit& edit) {
    if (const auto kernel = in_force_.lock_kernel();
        !in_force_.installer.can_patch() || !in_force_.is_up_to_date())
        return false;
    const auto& config = in_force_.config();
    const auto before = config.header;
    if (options.confirm_timeout || before.unconfirmed)
        return false;
    const auto change = change_of_one_sid(config, editor, edit, options.origin);
    try {
        return change && in_force_.commit(*change, before);
    } catch (const std::exception&) {
        if (in_force_.store.header().revision != before.revision) // it was made, so it must not be made again
            throw;
        return false;
    }
}

store::Header Committer::edit(const Editor& editor, const ChangeOptions& options, const yang::Edit* edit) {
    if (options.is_dry_run)
        return check_only(editor, options);
    const auto lock = in_force_.lock_to_change();
    in_force_.installer.dataplane().check_namespace();
    in_force_.mend_store();
    undo_if_overdue();

    const auto start = Clock::now();
    try {
        const auto header_before = in_force_.store.header();
        const bool took_shortcut = edit && try_one_sid(editor, options, *edit);
        if (!took_shortcut) {
            const auto before = in_force_.store.load();
            WholeChange change(editor(before), before, options);
            in_force_.commit(change, before.header);
        }
        count_apply(result_of(header_before, in_force_.config().header), Clock::now() - start);
    } catch (const Error& error) {
        count_apply(result_of(error), Clock::now() - start);
        throw;
    }
    return in_force_.config().header;
}

void Committer::return_to(uint32_t revision, const ChangeOptions& options, Installer::Obstacles obstacles) {
    const auto earlier = in_force_.store.load(revision);
    auto before = in_force_.store.load();
    if (earlier.config != before.config)
        before.header.allocations = with_earlier(before.header.allocations, earlier.header.allocations);
    const auto name = fmt::format("revision {}", revision);
    WholeChange change({.sources = {{name}}, .tree = yang::Tree::from_json(earlier.config, name)}, before,
                       options, obstacles);
    in_force_.commit(change, before.header);
    count_apply(result_of(before.header, in_force_.config().header));
}

void Committer::rollback(std::optional<uint32_t> revision, ChangeOptions options) {
    const auto lock = in_force_.lock_if_configured();
    in_force_.installer.dataplane().check_namespace();
    in_force_.mend_store();
    const uint32_t present = in_force_.store.header().revision;
    if (present == 0)
        throw Error(Error::Kind::usage, "there is no earlier revision to go back to");
    if (present == 1 && !revision)
        throw Error(Error::Kind::usage,
                    "there is no earlier revision to go back to; revision 0 is the empty config");
    // A recovery leaves a gap in the numbers.
    auto earlier = in_force_.store.archived();
    std::erase_if(earlier, [&](uint32_t each) { return each >= present; });
    const uint32_t target = revision.value_or(earlier.empty() ? present - 1 : earlier.back());
    options.origin = fmt::format("{}: rollback to {}", options.origin, target);
    return_to(target, options, Installer::Obstacles::refuse);
}

// Up to and with `latest`.
std::optional<store::Stored> Committer::newest_whole(uint32_t latest) const {
    auto revisions = in_force_.store.archived();
    std::erase_if(revisions, [&](uint32_t revision) { return revision > latest; });
    std::ranges::reverse(revisions);
    for (const uint32_t revision : revisions) {
        try {
            auto stored = in_force_.store.load(revision);
            read_config(stored, "");
            return stored;
        } catch (const Error&) {
            log::warning("passed over a damaged revision", {{"revision", std::to_string(revision)}});
        }
    }
    return std::nullopt;
}

// Whatever the host now lacks, the config that was not confirmed must go. Returns whether it did.
bool Committer::undo_if_overdue() {
    const auto header = in_force_.store.header();
    const auto pending = header.unconfirmed;
    if (!pending || !is_overdue(pending))
        return false;
    log::warning("the change was not confirmed in time", {{"fallback", std::to_string(pending->fallback)}});
    uint32_t target = pending->fallback;
    if (target != 0 && target != header.revision) {
        const auto whole = newest_whole(target);
        if (!whole) {
            log::error("the change stays, since no earlier revision is whole");
            confirm_stored();
            return false;
        }
        target = whole->header.revision;
    }
    return_to(target, {.origin = fmt::format("not confirmed: rollback to {}", target)},
              Installer::Obstacles::tolerate);
    return true;
}

void Committer::mend_store() {
    if (in_force_.is_up_to_date())
        return;
    const auto lock = in_force_.lock_to_read();
    in_force_.mend_store();
}

void Committer::undo_unfinished() {
    const auto& store = in_force_.store;
    if (!store.has_staged())
        return;
    const auto lock = in_force_.lock_to_change();
    if (!store.has_staged() || store.header().revision != 0)
        return;
    in_force_.uninstall();
    store.discard();
}

uint32_t Committer::recover(const std::string& origin) {
    const auto lock = in_force_.lock_to_change();
    in_force_.installer.dataplane().check_namespace();
    try {
        in_force_.config();
        throw Error(Error::Kind::usage, "the stored config is whole; to go back, use 'srv6ctl rollback'");
    } catch (const store::Damaged& damage) {
        log::info("recovering", {{"found", damage.what()}});
    }
    auto whole = newest_whole(UINT32_MAX);
    if (!whole) {
        in_force_.store.set_aside();
        return 0;
    }
    // A change that was never confirmed may be one that cut the operator off.
    if (const auto pending = whole->header.unconfirmed)
        if (auto fallback = newest_whole(pending->fallback))
            whole = std::move(fallback);
    const uint32_t recovered = whole->header.revision;
    // The damaged revision came after the last archived one, and its number is not given out again.
    const store::Header header{.revision = in_force_.store.archived().back() + 2,
                               .time = wall_time(),
                               .origin = fmt::format("{}: recovery of {}", origin, recovered),
                               .allocations = whole->header.allocations};
    in_force_.store.restore(header, whole->config, recovered);
    in_force_.config();
    in_force_.reinstall();
    return recovered;
}

void Committer::confirm_stored() {
    auto stored = in_force_.store.load();
    stored.header.unconfirmed.reset();
    in_force_.store.stage(stored);
    in_force_.store.commit();
    in_force_.store.tidy();
    in_force_.mend_store(); // a daemon must not write the deadline again from memory
    log::info("confirmed", {{"revision", std::to_string(stored.header.revision)}});
}

bool Committer::enforce_deadline() {
    const auto pending = in_force_.store.header().unconfirmed;
    if (!is_overdue(pending))
        return pending.has_value();
    const auto lock = in_force_.lock_if_configured();
    return !undo_if_overdue();
}

void Committer::confirm() {
    const auto lock = in_force_.lock_if_configured();
    in_force_.installer.dataplane().check_namespace();
    in_force_.mend_store();
    if (undo_if_overdue())
        throw Error(Error::Kind::failed, "the deadline has passed, and the change was undone");
    if (!in_force_.store.header().unconfirmed)
        throw Error(Error::Kind::usage,
                    "no change waits to be confirmed; 'srv6ctl history' shows whether it was undone");
    confirm_stored();
}

void Committer::reset(StoredConfig stored) {
    const auto& store = in_force_.store;
    if (!path_exists(store.folder()))
        return;
    const auto lock = in_force_.lock_to_change();
    const auto kernel = in_force_.lock_kernel();
    in_force_.uninstall();
    if (stored == StoredConfig::remove) {
        store.remove();
        in_force_.forget_config();
    }
    if (in_force_.installer.is_in_daemon())
        return;
    // A daemon that was killed leaves these behind.
    for (const auto* name : {store::daemon_socket, store::daemon_lock})
        remove_tree(store.folder() / name);
}

void Committer::clear_caches(const std::optional<std::string>& service) {
    const auto lock = in_force_.lock_if_configured();
    const auto& config = in_force_.config();
    const auto kernel = in_force_.lock_kernel();
    in_force_.installer.clear_caches(config.intent, config.header.allocations, service);
}

void Committer::note_source(state::Activity::Source source) {
    const auto kernel = in_force_.lock_kernel();
    in_force_.activity.source = std::move(source);
    in_force_.has_source = true;
}

} // namespace srv6::runtime
