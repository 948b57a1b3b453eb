#pragma once

#include <optional>
#include <string>

#include "agent/compile/allocations.h"
#include "common/file.h"

namespace srv6::store {

constexpr int format_version = 1;

struct Stored {
    std::string config; // RFC 7951, on one line
    compile::Allocations allocations;

    bool operator==(const Stored&) const = default;
};

// The stored config: the truth that the maps derive from.
class Store {
public:
    explicit Store(const Path& folder);

    // Keeps other writers out, in any process, until it is closed.
    Fd lock() const;
    std::optional<Stored> load() const;
    // Differs whenever the stored file does.
    std::string version() const;

    // Saving has two steps, so that what can fail, such as a full disk, fails before the dataplane changes.
    void stage(const Stored& stored) const;
    void commit() const;
    void discard() const;
    void remove() const;

    const Path& file() const { return file_; }

private:
    Path folder_;
    Path file_;
    Path staged_;
};

} // namespace srv6::store
