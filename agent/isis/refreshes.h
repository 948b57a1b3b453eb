// SPDX-License-Identifier: Apache-2.0
// Tells an LSP that was only refreshed from one that changed, by FRR's short list of the database.
#pragma once

#include <chrono>
#include <map>
#include <mutex>

#include "agent/isis/database.h"

namespace srv6::isis {

// What a refresh changes.
struct Stamp {
    uint32_t sequence = 0;
    uint32_t checksum = 0;
    uint32_t lifetime = 0; // the seconds that remain
};

// The text of `show isis database`, without all that a refresh or the clock changes.
std::string contents_digest(const std::string& list);

// The latest stamps. They change apart from what was learned, which a refresh leaves as it is.
class Refreshes {
public:
    void note(const std::string& list);
    // `age` is the seconds since the LSP was read.
    Stamp of(const Lsp& lsp, uint32_t age) const;

private:
    mutable std::mutex mutex_;
    std::map<std::string, Stamp> stamps_; // by printed id and digest
};

} // namespace srv6::isis
