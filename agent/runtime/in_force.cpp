// SPDX-License-Identifier: Apache-2.0
#include "agent/runtime/in_force.h"

#include <fmt/core.h>

#include "common/log.h"
#include "common/text.h"

namespace srv6::runtime {

InForce::Lock InForce::lock_to_read() {
    return {.config = std::unique_lock(config_mutex_)};
}

std::shared_ptr<void> InForce::lock_store() {
    const std::lock_guard guard(store_mutex_);
    auto lock = store_lock_.lock();
    if (!lock)
        lock = store.lock();
    store_lock_ = lock;
    return lock;
}

InForce::Lock InForce::lock_to_change() {
    return {.config = std::unique_lock(config_mutex_), .store = lock_store()};
}

InForce::Lock InForce::lock_if_configured() {
    auto lock = lock_to_read();
    if (path_exists(store.file()))
        lock.store = lock_store();
    return lock;
}

InForce::Lock InForce::lock_to_react() {
    Lock lock{.store = path_exists(store.file()) ? lock_store() : nullptr, .kernel = lock_kernel()};
    const auto version = store.version();
    if (version == version_ || version == damaged_version_)
        return lock;
    lock.kernel.unlock();
    lock.store.reset();
    lock = lock_if_configured();
    config();
    lock.kernel = lock_kernel();
    lock.config.unlock();
    return lock;
}

bool InForce::is_up_to_date() {
    const auto kernel = lock_kernel();
    return store.version() == version_;
}

void InForce::reload() {
    auto version = store.version();
    const auto stored = store.load();
    const auto& ours = config_.header;
    if (installer.is_in_daemon() && ours.revision > 0) {
        // Another process would have made a revision, or taken the pins too.
        if (stored.header.revision == 0 && installer.dataplane().is_loaded())
            throw store::Damaged(store.file(), "missing");
        if (stored.header.revision == ours.revision && stored.header.time == ours.time &&
            stored.config != config_.tree.to_json())
            throw store::Damaged(store.file(), "not as it was written");
    }
    auto loaded = read_config(stored, store.file());
    const auto kernel = lock_kernel();
    std::swap(config_, loaded);
    version_ = std::move(version);
    installer.forget_what_is_installed();
}

void InForce::write_again(const std::string& damage) {
    auto version = store.version();
    try {
        const auto lock = lock_store();
        store.restore(config_.header, config_.tree.to_json());
        log::warning("wrote the damaged config again from memory", {{"found", damage}});
        const auto kernel = lock_kernel();
        version_ = store.version();
    } catch (const Error& error) {
        const auto kernel = lock_kernel();
        if (version != damaged_version_)
            log::error("cannot write the damaged config again", {{"found", damage}, {"error", error.what()}});
        damaged_version_ = std::move(version);
    }
}

const Config& InForce::config() {
    // Only a holder of the config's lock writes the version.
    if (store.version() == version_)
        return config_;
    try {
        reload();
    } catch (const store::Damaged& damage) {
        if (!installer.is_in_daemon() || config_.header.revision == 0)
            throw;
        write_again(damage.what());
    }
    return config_;
}

void InForce::mend_store() {
    if (installer.is_in_daemon() && config_.header.revision > 0)
        config();
}

void InForce::forget_config() {
    const auto kernel = lock_kernel();
    config_ = {};
    version_ = store.version();
}

bool InForce::install_and_store(Change& change, bool must_store) {
    const auto kernel = lock_kernel();
    try {
        if (!change.install(installer))
            return false;
        if (must_store)
            store.commit();
    } catch (const std::exception& error) {
        undo_install(error);
        throw;
    }
    change.adopt(config_);
    version_ = store.version();
    announce();
    return true;
}

bool InForce::commit(Change& change, const store::Header& before) {
    const auto header = change.header();
    const bool is_new = header.revision != before.revision;
    const bool must_store = is_new || header.unconfirmed || before.unconfirmed;
    bool is_done = false;
    try {
        is_done = (!must_store || change.stage(store)) && install_and_store(change, must_store);
    } catch (const std::exception&) {
        store.discard();
        throw;
    }
    if (!is_done) {
        store.discard();
        return false;
    }
    if (must_store)
        store.tidy();
    if (is_new)
        log::info("applied", {{"revision", std::to_string(header.revision)}, {"origin", header.origin}});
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
        // Not Kind::failed, which says that the config before is in force.
        if (std::string_view(second.what()) != cause.what())
            throw Error(Error::Kind::host_cannot,
                        fmt::format("{}\nand while undoing the change: {}", cause.what(), second.what()));
    }
}

void InForce::reinstall() {
    const auto kernel = lock_kernel();
    if (config_.header.revision == 0)
        return;
    installer.install(config_.intent, config_.header.allocations, Installer::Obstacles::tolerate);
    announce();
}

void InForce::note_repair(std::vector<std::string> drift) {
    log::warning("repaired a change from outside", {{"found", join(drift, "; ")}});
    activity.repairs++;
    activity.last_repair = wall_time();
    activity.last_drift = std::move(drift);
}

void InForce::follow_host() {
    if (config_.header.revision == 0)
        return;
    if (installer.installed_for() == installer.look_at_host(config_.intent) && !installer.must_resize_copy())
        return;
    reinstall();
    if (const auto& mended = installer.mended())
        note_repair({*mended});
}

void InForce::uninstall() {
    const auto kernel = lock_kernel();
    installer.remove();
    notifier_ = {};
}

// The change is made, whether or not it can be told.
void InForce::announce() try {
    const auto& host = installer.installed_for();
    if (!host)
        return;
    const auto plan = compile::make_plan(config_.intent, config_.header.allocations, *host);
    for (const auto& notification : notifier_.changes(config_.intent, plan)) {
        events.publish(notification);
        log::info("notification", {{"content", notification}});
    }
} catch (const std::exception& error) {
    log::error("cannot send notifications", {{"error", error.what()}});
}

std::vector<std::string> InForce::find_drift() {
    if (config_.header.revision == 0)
        return {};
    const auto host = installer.host_of_tables(config_.intent);
    const auto plan = compile::make_plan(config_.intent, config_.header.allocations, host);
    return installer.drift(config_.intent, plan, host);
}

} // namespace srv6::runtime
