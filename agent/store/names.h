// SPDX-License-Identifier: Apache-2.0
// What srv6d keeps in the state folder, beside the store.
#pragma once

namespace srv6::store {

constexpr const char* daemon_socket = "srv6d.sock";
constexpr const char* daemon_lock = "srv6d.lock";

} // namespace srv6::store
