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

// There are three locks, which are taken in this order:
// - The config's, for reading or changing it. It may be held for seconds.
// - The store's, which keeps other processes out. The threads of this one share it.
// - The kernel's, for the installer. So following the host waits for no read, dry run, parser or disk.
// The config in memory changes under the first and the last, and so either is enough to read it.
class InForce {
public:
    using KernelLock = std::unique_lock<std::recursive_mutex>;
    struct Lock {
        std::unique_lock<std::mutex> config;
        std::shared_ptr<void> store;
        KernelLock kernel;
    };

    InForce(const Path& folder, DaemonParts daemon) : store(folder), installer(folder, daemon) {}

    // The config's alone.
    Lock lock_to_read();
    // The store's too. It makes the state folder if there is none.
    Lock lock_to_change();
    // The same, unless nothing is stored: there is then nothing to keep other processes from.
    Lock lock_if_configured();
    // The store's and the kernel's, with the config in memory brought up to date.
    Lock lock_to_react();
    KernelLock lock_kernel() { return KernelLock(kernel_mutex_); }

    // These need the config's lock.

    // Read again if another process has changed it. Revision 0 if nothing is stored. If the store is damaged,
    // a daemon writes it again, and any other process throws.
    const Config& config();
    // In a daemon, as config(). Call it before the store is read.
    void mend_store();
    // Stores the change and installs it. `before` is the header of the stored config. If it throws, or
    // returns false as a step of the change did, the config before is still in force.
    bool commit(Change& change, const store::Header& before);
    // Takes everything out of the kernel, and leaves the store as it is.
    void uninstall();
    // For when the store is emptied on purpose.
    void forget_config();

    // These need lock_to_react(), or the config's lock and a call of config().

    // Installs the config for the host as it is now, whatever that lacks.
    void reinstall();
    // The same, if the host has changed since the last install, or the copy of the routes must be resized.
    void follow_host();
    // In words: what was changed in the kernel from outside.
    std::vector<std::string> find_drift();
    void note_repair(std::vector<std::string> drift);

    // Whether config() would return what it has in memory. It needs no lock.
    bool is_up_to_date();

    const store::Store store;
    Events events;
    std::atomic<bool> has_source = false; // the daemon follows a file
    // These two need the kernel's lock, except for the methods that Installer calls safe beside a writer.
    Installer installer;
    state::Activity activity;

private:
    std::shared_ptr<void> lock_store();
    void reload();
    void write_again(const std::string& damage);
    bool install_and_store(Change& change, bool must_store);
    void undo_install(const std::exception& cause);
    // Publishes a notification for each status that has changed.
    void announce();

    std::mutex config_mutex_;
    std::mutex store_mutex_; // guards store_lock_
    std::weak_ptr<void> store_lock_;
    std::recursive_mutex kernel_mutex_;
    Config config_;
    std::string version_;         // of the store that config_ is from
    std::string damaged_version_; // of one that could not be written again
    state::Notifier notifier_;
};

} // namespace srv6::runtime
