#pragma once

#include <atomic>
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

// One instance's config, dataplane and state. srv6d keeps one; without it, srv6ctl makes its own.
// Safe to call from several threads, and beside other processes.
class Agent {
public:
    // Only a daemon has a prober.
    explicit Agent(const Path& folder, host::Prober* prober = nullptr);

    // Checks a config without touching the host, and returns its warnings. Throws yang::InvalidConfig.
    static std::vector<std::string> validate(yang::Document& document);

    // Makes the document the config. If this throws, the one before is still in force.
    void apply(yang::Document document);
    // Brings the dataplane in line with the stored config and the host as it is now.
    void refresh();
    void reset();
    // Of all services, unless one is named.
    void clear_caches(const std::optional<std::string>& service);

    yang::Tree config();
    yang::Tree state(state::Parts parts);

    // These do not wait for a change that is under way.
    const loader::Dataplane& dataplane() const { return installer_.dataplane(); }
    const Events& events() const { return events_; }
    // Whether a route change can call for a refresh().
    bool follows_routes() const { return follows_routes_; }

private:
    struct Config {
        yang::Tree tree;
        intent::Intent intent;
        store::Stored stored;
    };
    using Obstacles = Installer::Obstacles;

    // Null if nothing is stored.
    const Config* current();
    void install(const Config& config, Obstacles obstacles);
    void announce(const Config& config);
    void restore(const Config* previous);

    const bool is_daemon_;
    const store::Store store_;
    Installer installer_;
    Events events_;
    state::Notifier notifier_;
    std::atomic<bool> follows_routes_ = false;
    std::mutex mutex_;
    std::unique_ptr<Config> current_;
    std::string current_version_;
    std::optional<host::Host> installed_for_;
    std::optional<loader::CommitReport> last_change_;
};

} // namespace srv6
