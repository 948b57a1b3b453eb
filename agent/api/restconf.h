#pragma once

#include <string>

#include "agent/agent.h"

// RESTCONF (RFC 8040), apart from any transport: srv6d serves it over HTTP, and srv6ctl calls it
// directly when there is no daemon.
namespace srv6::api {

constexpr const char* media_type = "application/yang-data+json";
constexpr const char* event_stream = "/restconf/streams/NETCONF/json";

struct Request {
    std::string method;
    std::string target; // path and query, still percent-encoded
    std::string body;
    std::string content_type = media_type;
    std::string accept;
};

struct Response {
    int status = 200;
    std::string body;
    std::string content_type = media_type;
    std::string allow;
};

Response handle(Agent& agent, const Request& request);

// RFC 8040 7.1, and its reverse for clients.
Response error_response(const Error& error);
Response error_response(int status, std::string_view tag, const std::string& message);
Error error_from(const Response& response);

} // namespace srv6::api
