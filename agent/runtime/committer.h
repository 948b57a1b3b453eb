// SPDX-License-Identifier: Apache-2.0
// What operators change: the config, back and forth, and what the dataplane has learned.
#pragma once

#include "agent/runtime/in_force.h"

namespace srv6::runtime {

// If a method throws, the config before is still in force.
class Committer {
public:
    // What reset() does with the stored config and its history.
    enum class StoredConfig { remove, keep };

    explicit Committer(InForce& in_force) : in_force_(in_force) {}

    void apply(yang::Document document, const ChangeOptions& options = {});
    // If the editor only applies `edit`, it may first be tried on a part of the config. Returns the header of
    // the config that is then in force.
    store::Header edit(const Editor& editor, const ChangeOptions& options, const yang::Edit* edit = nullptr);
    // To the revision before the current one, unless another is given.
    void rollback(std::optional<uint32_t> revision, ChangeOptions options);
    void confirm();
    // Undoes an unconfirmed change whose time is up. Returns whether one is still waiting.
    bool enforce_deadline();
    // Puts the newest whole revision in the place of a damaged config, and returns its number. If there is
    // none, it returns 0, and leaves the dataplane as it is until the next apply.
    uint32_t recover(const std::string& origin);
    // Takes a first config out of the kernel, if the process that applied it ended before it was stored. Any
    // later one gives way to the stored config at the next refresh.
    void undo_unfinished();
    // Has a daemon write its config again, if the stored one was damaged.
    void mend_store();
    void reset(StoredConfig stored = StoredConfig::remove);
    // Of all services, unless one is named.
    void clear_caches(const std::optional<std::string>& service);
    // For `status`: the file that the daemon follows, and why it is not in force.
    void note_source(state::Activity::Source source);

private:
    store::Header check_only(const Editor& editor, const ChangeOptions& options);
    // These need the lock.
    bool try_one_sid(const Editor& editor, const ChangeOptions& options, const yang::Edit& edit);
    void return_to(uint32_t revision, const ChangeOptions& options, Installer::Obstacles obstacles);
    std::optional<store::Stored> newest_whole(uint32_t latest) const;
    void count_apply(const char* result, std::chrono::duration<double> time = {});
    void confirm_stored();
    bool undo_if_overdue();

    InForce& in_force_;
};

} // namespace srv6::runtime
