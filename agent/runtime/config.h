// SPDX-License-Identifier: Apache-2.0
// A config in each of its forms, and the revision that a change makes of it.
#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "agent/intent/intent.h"
#include "agent/store/store.h"
#include "yang/reader.h"

namespace srv6::runtime {

struct Config {
    yang::Tree tree;
    intent::Intent intent; // what the tree says
    store::Header header;
};

// `file` is where it was stored. Throws store::Damaged if the text is no valid config.
Config read_config(const store::Stored& stored, const Path& file);

struct ChangeOptions {
    std::string origin; // who or what made the change, for the history
    // The change is undone unless it is confirmed in this time. A change without one confirms.
    std::optional<std::chrono::seconds> confirm_timeout;
    bool is_dry_run = false; // only check the change against the host
    // Whether a change that leaves the config as it is still confirms the one before.
    bool may_confirm = true;
};

// The header of a config that follows `before`. It has the same revision unless the text differs.
store::Header next_header(const intent::Intent& intent, const std::string& text, const store::Stored& before,
                          const ChangeOptions& options);

} // namespace srv6::runtime
