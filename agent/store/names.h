// SPDX-License-Identifier: Apache-2.0
// What lies in the state folder, beside the config and its history.
#pragma once

namespace srv6::store {

constexpr const char* daemon_socket = "srv6d.sock";
constexpr const char* daemon_lock = "srv6d.lock";
constexpr const char* writers_lock = "writers.lock";

} // namespace srv6::store
