// SPDX-License-Identifier: Apache-2.0
// The agent's standing conversation with FRR.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "agent/isis/frr_config.h"
#include "agent/isis/learned.h"

namespace srv6::isis {

// Keeps FRR configured, and learns from it. What was learned last stays while FRR does not answer, and
// across the agent's restarts. Safe to call from several threads.
class Session {
public:
    explicit Session(const Path& folder);

    // A refusal is thrown if `must_take`, and is otherwise a problem, like an FRR that does not run.
    void configure(const intent::Intent& intent, const host::Host& host, bool must_take);
    // Sets the host's `isis`. While follow() runs, this does not wait for FRR.
    void report(const intent::Intent& intent, host::Host& host);
    // Polls until the thread is stopped.
    std::jthread follow(std::function<void()> on_change);

private:
    struct Target {
        Path directory;
        std::string instance;
        Protection protection;

        bool operator==(const Target&) const = default;
    };

    // What configure() was given last.
    struct Asked {
        Target target;
        std::optional<FrrConfig> config; // nothing is written without one

        bool operator==(const Asked&) const = default;
    };

    static Target target_of(const intent::Intent& intent);
    // The caller of these holds `talking_`.
    void connect(const Path& directory);
    void push();
    void fetch();
    void poll();
    void load();
    void save() const;
    void publish(std::shared_ptr<const Learned> learned, const std::string& problem);

    const Path file_;

    // Held while FRR is talked to, which may take seconds. Guards the members from here to `reports_`.
    std::mutex talking_;
    Path connected_to_;
    std::optional<Vty> zebra_;
    std::optional<Vty> isisd_;
    std::string version_;
    Target target_;
    std::optional<FrrConfig> wanted_;
    bool is_configured_ = false; // this process may write the file
    std::string refusal_;
    std::vector<std::string> overruled_;
    Learned::Clock::time_point next_push_; // FRR can lose lines at any time, as in a reload
    std::string fingerprint_;              // of the reports
    // These are kept in `file_`.
    Path stored_directory_;
    std::string stored_instance_;
    Owned owned_;
    Reports reports_;

    // Guards the rest. `latest_` is written under both locks, so either is enough to read it.
    std::mutex mutex_;
    std::condition_variable_any configured_;
    Asked asked_;
    bool is_followed_ = false;
    host::IsisReport latest_;
};

} // namespace srv6::isis
