// SPDX-License-Identifier: Apache-2.0
// The client's end of srv6d's Unix socket.
#pragma once

#include <functional>

#include "agent/api/restconf.h"

namespace srv6::api {

// Gets the body of a successful answer piece by piece. Returns whether to go on.
using BodyReceiver = std::function<bool(std::string_view)>;

// The daemon went away before its answer was whole, so the request may have been carried out or not.
class NoAnswer : public Error {
public:
    explicit NoAnswer(const Path& socket)
        : Error(Kind::failed, "srv6d stopped answering on " + socket.native()) {}
};

bool daemon_listens(const Path& socket);
// One request on a connection of its own. With a receiver, only an error's body is in the response.
Response ask_daemon(const Path& socket, Request request, const BodyReceiver& receiver);

} // namespace srv6::api
