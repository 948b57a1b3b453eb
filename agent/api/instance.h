// SPDX-License-Identifier: Apache-2.0
// Which instance of the product a command means: --netns and --state-dir.
#pragma once

#include <string>

#include "agent/store/names.h"
#include "common/file.h"

namespace srv6::api {

struct Instance {
    std::string netns;     // empty for the process's own
    std::string state_dir; // empty for the namespace's standard folder

    Path folder() const;
    Path socket() const { return folder() / store::daemon_socket; }
    // Moves the process into the namespace, if one is named.
    void enter() const;
    // This instance or, if its namespace is gone, one with the same folder in the process's namespace.
    Instance or_its_remains() const;
};

} // namespace srv6::api
