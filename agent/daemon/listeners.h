// SPDX-License-Identifier: Apache-2.0
// The daemon's listening sockets, and who is at the other end of a connection.
#pragma once

#include <string>

#include "agent/api/restconf.h"

namespace srv6::daemon {

// Only its owner may connect, and `group` unless that is empty.
Fd listen_locally(const Path& path, const std::string& group);
// ADDRESS:PORT, [ADDRESS]:PORT, or :PORT for all addresses.
Fd listen_on_tcp(const std::string& where);

// Of a Unix socket. Root and the daemon's own user may write.
api::Caller local_caller(int socket);
std::string peer_address(int socket);

} // namespace srv6::daemon
