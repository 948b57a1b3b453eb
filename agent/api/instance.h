// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <string>

#include "agent/store/names.h"
#include "common/file.h"

namespace srv6::api {

// Which instance of the product a command means: --netns and --state-dir.
struct Instance {
    std::string netns;
    std::string state_dir;

    Path folder() const;
    Path socket() const { return folder() / store::daemon_socket; }
    // Moves the process into the namespace, if one is named.
    void enter() const;
    // If its namespace is gone: the same folder, in this namespace.
    Instance or_its_remains() const;
};

} // namespace srv6::api
