// SPDX-License-Identifier: Apache-2.0
// The one owner of the config that is in force, with the one way to commit another.
#pragma once

#include <atomic>
#include <mutex>

#include "agent/runtime/change.h"
#include "agent/runtime/events.h"
#include "agent/state/notifications.h"
#include "agent/state/state.h"

namespace srv6::runtime {

class InForce {
public:
    // Keeps other threads out, and other processes' changes if `processes` is open.
    struct Lock {
        std::unique_lock<std::mutex> threads;
        Fd processes;
    };

    InForce(const Path& folder, DaemonParts daemon) : store(folder), installer(folder, daemon) {}

    Lock lock_threads();
    // Makes the state folder if there is none.
    Lock lock_all();
    // As lock_all(), unless nothing is stored: there is then nothing to keep other processes from.
    Lock lock_if_configured();

    // The other methods need a Lock.

    // Read again if another process has changed it. Revision 0 if nothing is stored.
    const Config& config();
    // Whether config() would return what it has in memory.
    bool is_up_to_date() const { return file_version(store.file()) == version_; }
    // Stores the change and installs it. `before` is the header of the stored config. If it throws, or
    // returns false as a step of the change did, the config before is still in force.
    bool commit(Change& change, const store::Header& before);
    // Installs config() for the host as it is now, whatever that lacks.
    void reinstall();
    // The same, if the host has changed since the last install, or the copy of the routes must be resized.
    void follow_host();
    // Takes everything out of the kernel, and leaves the store as it is.
    void uninstall();
    // In words: what was changed in the kernel from outside.
    std::vector<std::string> find_drift();
    void note_repair(std::vector<std::string> drift);

    const store::Store store;
    Events events;
    std::atomic<bool> has_source = false; // the daemon follows a file
    // These two need a Lock, except for the methods that Installer calls safe beside a writer.
    Installer installer;
    state::Activity activity;

private:
    void undo_install(const std::exception& cause);
    // Publishes a notification for each status that has changed.
    void announce();

    std::mutex mutex_;
    Config config_;
    std::string version_; // of the file that config_ is from
    state::Notifier notifier_;
};

} // namespace srv6::runtime
