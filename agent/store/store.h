// SPDX-License-Identifier: Apache-2.0
// The config on disk, and its earlier revisions.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/compile/allocations.h"
#include "common/error.h"
#include "common/file.h"
#include "common/time.h"
#include "yang/edit.h"

namespace srv6::store {

constexpr int format_version = 1;

// A file of the store that cannot be read back.
class Damaged : public Error {
public:
    // `cause` follows "it is".
    Damaged(const Path& file, std::string_view cause);
};

// A change that is undone unless it is confirmed by the deadline.
struct Unconfirmed {
    Time deadline;
    uint32_t fallback = 0; // the revision to go back to
};

struct Header {
    uint32_t revision = 0; // 0 is the empty config, before the first apply
    Time time;
    std::string origin; // what made the change, as the history shows it
    std::optional<Unconfirmed> unconfirmed;
    compile::Allocations allocations;
    uint32_t base = 0; // unless 0, the file holds only what has changed since this revision
    Time base_time;    // the base's `time`, which tells it from another revision of that number

    // One line of JSON. `name` is for errors.
    static Header parse(std::string_view line, const std::string& name);
    std::string text() const;
};

struct Stored {
    Header header;
    std::string config = "{}"; // RFC 7951, on one line
};

// The stored config, which is the truth that the maps derive from, and the revisions before it.
class Store {
public:
    explicit Store(const Path& folder);

    // Keeps other writers out, in any process, until the last copy of it is gone.
    std::shared_ptr<void> lock() const;
    // A text that changes with any of the files that load() reads.
    std::string version() const;
    // Revision 0 if nothing is stored.
    Stored load() const;
    // Throws a usage error if it is not kept.
    Stored load(uint32_t revision) const;
    // The current revision's, without reading its config.
    Header header() const;
    // The oldest first, and the current one last. Old ones whose header is damaged are left out.
    std::vector<Header> history() const;
    // The numbers of the old revisions, the oldest first.
    std::vector<uint32_t> archived() const;

    // Saving has two steps, so that what can fail, such as a full disk, fails before the dataplane changes.
    // On a full disk, old revisions go first.
    void stage(const Stored& stored) const;
    // The same, for a config that differs from the current one by this. False if the changes since the last
    // whole config have grown too long.
    bool stage(Header header, const yang::Replacement& change) const;
    void commit() const;
    // After a commit: waits for the disk, and drops the revisions that are too old. It cannot fail.
    void tidy() const;
    // Takes the place of a current revision that is damaged or missing. The old revision `source` stays,
    // however full the disk is.
    void restore(Header header, std::string_view config, uint32_t source = 0) const;
    // Leaves an empty store, and its files in the folder "damaged".
    void set_aside() const;
    // Throws if a config of this size would not fit, even without the old revisions.
    void check_room(const Header& next, size_t bytes) const;
    // Whether a writer ended between the two steps. It needs the lock.
    bool has_staged() const { return path_exists(staged_); }
    void discard() const;
    void remove() const;

    const Path& folder() const { return folder_; }
    const Path& file() const { return file_; }

private:
    Stored load_whole(const Path& file) const;
    void write_staged(const Header& next, std::string_view content) const;
    void write_beside(const Header& header, std::string_view content) const;
    void reserve_room(const Unconfirmed& change) const;
    void with_room(const Header& next, size_t bytes, const std::function<void()>& write) const;
    std::vector<uint32_t> dispensable(const Header& next) const;
    void check_presence() const;
    Path file_of(uint32_t revision) const;
    std::set<uint32_t> needed_by(const Header& header) const;
    bool drop_oldest(const Header& next) const;
    void archive(uint32_t revision) const;
    void prune() const;

    Path folder_;
    Path file_;
    Path staged_;
    Path reserve_; // holds the room that undoing an unconfirmed change takes
    Path history_;
};

} // namespace srv6::store
