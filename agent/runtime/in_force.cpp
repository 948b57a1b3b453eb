// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/in_force.h"

#include <fmt/core.h>

#include "agent/intent/read.h"
#include "common/log.h"
#include "common/text.h"

namespace srv6::runtime {
namespace {

Config load_config(const store::Store& store) {
    auto stored = store.load();
    if (stored.header.revision == 0)
        return {};
    yang::Document document{.sources = {{store.file()}},
                            .tree = yang::Tree::from_json(stored.config, store.file().native())};
    auto intent = intent::read_intent(document);
    return {
        .tree = std::move(document.tree), .intent = std::move(intent), .header = std::move(stored.header)};
}

} // namespace

InForce::Lock InForce::lock_threads() {
    return {.threads = std::unique_lock(mutex_)};
}

InForce::Lock InForce::lock_all() {
    auto lock = lock_threads();
    lock.processes = store.lock();
    return lock;
}

InForce::Lock InForce::lock_if_configured() {
    auto lock = lock_threads();
    if (path_exists(store.file()))
        lock.processes = store.lock();
    return lock;
}

const Config& InForce::config() {
    auto version = file_version(store.file());
    if (version != version_) {
        config_ = load_config(store);
        version_ = std::move(version);
        installer.forget_what_is_installed();
    }
    return config_;
}

bool InForce::commit(Change& change, const store::Header& before) {
    const auto header = change.header();
    const bool is_new = header.revision != before.revision;
    const bool must_store = is_new || header.unconfirmed || before.unconfirmed;
    bool has_touched_kernel = false;
    try {
        if (must_store && !change.stage(store)) {
            store.discard();
            return false;
        }
        has_touched_kernel = true;
        if (!change.install(installer)) {
            store.discard();
            return false;
        }
        if (must_store)
            store.commit();
    } catch (const std::exception& error) {
        store.discard();
        if (has_touched_kernel)
            undo_install(error);
        throw;
    }
    if (is_new)
        log::info("applied", {{"revision", std::to_string(header.revision)}, {"origin", header.origin}});
    change.adopt(config_);
    version_ = file_version(store.file());
    announce();
    return true;
}

void InForce::undo_install(const std::exception& cause) {
    try {
        const auto& before = config();
        if (before.header.revision > 0)
            installer.install(before.intent, before.header.allocations, Installer::Obstacles::tolerate);
        else
            installer.remove();
    } catch (const Error& second) {
        if (std::string_view(second.what()) != cause.what())
            throw Error(second.kind(),
                        fmt::format("{}\nand while undoing the change: {}", cause.what(), second.what()));
    }
}

void InForce::reinstall() {
    const auto& current = config();
    if (current.header.revision == 0)
        return;
    installer.install(current.intent, current.header.allocations, Installer::Obstacles::tolerate);
    announce();
}

void InForce::note_repair(std::vector<std::string> drift) {
    log::warning("repaired a change from outside", {{"found", join(drift, "; ")}});
    activity.repairs++;
    activity.last_repair = wall_time();
    activity.last_drift = std::move(drift);
}

void InForce::follow_host() {
    const auto& current = config();
    if (current.header.revision == 0)
        return;
    if (installer.installed_for() == installer.look_at_host(current.intent) && !installer.must_resize_copy())
        return;
    reinstall();
    if (const auto& mended = installer.mended())
        note_repair({*mended});
}

void InForce::uninstall() {
    installer.remove();
    notifier_ = {};
}

void InForce::announce() {
    const auto& host = installer.installed_for();
    if (!host)
        return;
    const auto plan = compile::make_plan(config_.intent, config_.header.allocations, *host);
    for (const auto& notification : notifier_.changes(config_.intent, plan)) {
        events.publish(notification);
        log::info("notification", {{"content", notification}});
    }
}

std::vector<std::string> InForce::find_drift() {
    const auto& current = config();
    if (current.header.revision == 0)
        return {};
    // What the host did since the install is the next refresh's work, and no drift.
    const auto& installed_for = installer.installed_for();
    const auto host = installed_for ? *installed_for : installer.look_at_host(current.intent);
    const auto plan = compile::make_plan(current.intent, current.header.allocations, host);
    return installer.drift(current.intent, plan, host);
}

} // namespace srv6::runtime
