// SPDX-License-Identifier: Apache-2.0
// HTTP/1.1, between a connection and the API.
#pragma once

#include "agent/api/restconf.h"
#include "agent/daemon/connection.h"

namespace srv6::daemon {

// Answers a connection's HTTP requests until it ends. `max_body` is for callers that may write.
void serve_http(runtime::Agent& agent, Connection& connection, const api::Caller& caller, size_t max_body);

} // namespace srv6::daemon
