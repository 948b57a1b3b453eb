// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "agent/events.h"
#include "agent/installer.h"
#include "agent/state/notifications.h"
#include "agent/state/state.h"
#include "agent/store/store.h"
#include "yang/reader.h"

namespace srv6 {

struct ChangeOptions {
    std::string origin; // for the history
    // The change is undone unless it is confirmed in this time. A change without one confirms.
    std::optional<std::chrono::seconds> confirm_timeout;
    bool is_dry_run = false;
    bool may_confirm = true; // even if it changes nothing
};

// One instance's config, dataplane and state. srv6d keeps one; without it, srv6ctl makes its own.
// Safe to call from several threads, and beside other processes.
class Agent {
public:
    // Makes the next config from the current one, while no one else can change that.
    using Editor = std::function<yang::Document(const store::Stored& current)>;
    using Inspector = std::function<void(const state::Sources&)>;

    // Only a daemon has a prober and a keeper.
    explicit Agent(const Path& folder, host::Prober* prober = nullptr, routing::Keeper* keeper = nullptr);

    // Checks a config without touching the host, and returns its warnings. Throws yang::InvalidConfig.
    static std::vector<std::string> validate(yang::Document& document);

    // changes.cpp. If one of these throws, the config before is still in force.
    void apply(yang::Document document, const ChangeOptions& options = {});
    // If the editor only applies `edit`, it may first be tried on a part of the config.
    store::Header edit(const Editor& editor, const ChangeOptions& options, const yang::Edit* edit = nullptr);
    // To the revision before the current one, unless another is given.
    void rollback(std::optional<uint32_t> revision, ChangeOptions options);
    void confirm();
    // Undoes an unconfirmed change whose time is up. Returns whether one is still waiting.
    bool enforce_deadline();

    // Brings the dataplane in line with the stored config and the host as it is now.
    void refresh();
    // The same, and then for what was changed from outside.
    void repair();
    // After changes to single SIDs, lays the tables out as a whole apply would.
    void settle();
    void reset(bool keeps_config = false);
    // Of all services, unless one is named.
    void clear_caches(const std::optional<std::string>& service);
    // The programs report to it for as long as it lives.
    std::shared_ptr<loader::Tap> open_tap(const abi::packet_filter& filter);
    void note_source(state::Activity::Source source);

    // These give the header of the config that they show, too.
    yang::Tree config(store::Header* header = nullptr);
    yang::Tree state(state::Parts parts, store::Header* header = nullptr);
    yang::Tree drift();
    // Holds up changes while it runs.
    void inspect(const Inspector& inspector);
    // As if this were the config.
    void inspect(yang::Document document, const Inspector& inspector);

    // These do not wait for a change that is under way.
    const loader::Dataplane& dataplane() const { return installer_.dataplane(); }
    void settle_held() const { installer_.settle_held(); }
    const store::Store& store() const { return store_; }
    std::jthread follow_isis(std::function<void()> on_change) {
        return installer_.isis().follow(std::move(on_change));
    }
    const Events& events() const { return events_; }
    // Whether a route change can call for a refresh().
    bool follows_routes() const { return follows_routes_; }
    bool uses_netfilter() const { return uses_netfilter_; }
    // Why the node does not do what it was told to. Empty if it does.
    std::string_view unreadiness() const;

private:
    struct Config {
        yang::Tree tree;
        intent::Intent intent;
        store::Stored stored; // its text is dropped once it is in force
    };
    using Obstacles = Installer::Obstacles;

    // The rest need the mutex.
    // Revision 0 if nothing is stored.
    const Config& current();
    // Keeps other processes' changes out, unless there is nothing to change.
    Fd lock_if_configured();
    void install(const Config& config, Obstacles obstacles);
    void follow_host();
    void announce(const Config& config);
    void note_repair(std::vector<std::string> drift);
    std::vector<std::string> find_drift();
    void inspect(const Config& config, const Inspector& inspector);

    std::unique_ptr<Config> prepare(yang::Document document, const store::Stored& before,
                                    const ChangeOptions& options) const;
    bool put_in_force(std::unique_ptr<Config> next, const store::Stored& before, Obstacles obstacles);
    void return_to(uint32_t revision, const ChangeOptions& options, Obstacles obstacles);
    bool undo_if_overdue();
    // sid_change.cpp. False, with nothing changed, if the edit needs the whole config.
    bool change_one_sid(const Editor& editor, const ChangeOptions& options, const yang::Edit& edit);
    bool put_sid_in_force(const intent::Intent& part, std::string_view locator_name, uint32_t function,
                          const yang::Replacement& change, const ChangeOptions& options);

    const bool is_daemon_;
    const store::Store store_;
    Installer installer_;
    Events events_;
    state::Notifier notifier_;
    std::atomic<bool> follows_routes_ = false;
    std::atomic<bool> uses_netfilter_ = false;
    std::atomic<bool> is_installed_ = false;
    std::atomic<bool> has_source_ = false;
    std::mutex mutex_;
    std::unique_ptr<Config> current_ = std::make_unique<Config>();
    std::string current_version_;
    std::optional<host::Host> installed_for_;
    bool is_patched_ = false;
    state::Activity activity_;
};

} // namespace srv6
