// SPDX-License-Identifier: Apache-2.0
// The daemon outlives any one failure, since what is in force keeps forwarding.
#pragma once

#include <functional>

#include "common/log.h"

namespace srv6::daemon {

// Logs an exception as `what`, and returns whether there was none.
inline bool attempt(std::string_view what, const std::function<void()>& action) {
    try {
        action();
        return true;
    } catch (const std::exception& error) {
        log::error(what, {{"error", error.what()}});
        return false;
    }
}

} // namespace srv6::daemon
