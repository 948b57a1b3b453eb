// SPDX-License-Identifier: Apache-2.0
// Keeps the config in line with a file or folder.
#pragma once

#include "agent/runtime/agent.h"

namespace srv6::daemon {

// Applies a file or folder whenever it changes. It compares what the names lead to, and so follows
// editors, renames and swapped symbolic links alike.
class Follower {
public:
    // With a node, the path is a fleet.
    Follower(runtime::Agent& agent, std::string path, std::string node)
        : agent_(agent), path_(std::move(path)), node_(std::move(node)), outcome_{.path = path_} {}

    // Call it a few times a second. A change counts once two calls in a row have seen it.
    void look();
    void apply_now();

private:
    std::string version() const;

    runtime::Agent& agent_;
    std::string path_;
    std::string node_;
    std::string seen_;                 // the version at the last look
    std::optional<std::string> tried_; // the version that was last applied or refused
    state::Activity::Source outcome_;  // of that
    std::optional<std::chrono::steady_clock::time_point> retry_at_;
};

} // namespace srv6::daemon
