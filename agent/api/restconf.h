// SPDX-License-Identifier: Apache-2.0
// RESTCONF (RFC 8040) and the monitoring endpoints, apart from any transport.
#pragma once

#include <map>
#include <string>

#include "agent/runtime/agent.h"

// srv6d serves these over HTTP, and srv6ctl calls them directly when there is no daemon.
namespace srv6::api {

constexpr const char* media_type = "application/yang-data+json";
constexpr const char* event_stream = "/restconf/streams/NETCONF/json";
constexpr std::string_view data_root = "/restconf/data";
constexpr std::string_view data_member = "ietf-restconf:data"; // wraps the whole datastore in a body
constexpr size_t default_max_series = 1000;

// Each allows what the one before does.
enum class Access { monitoring, read, write };

// What the transport knows of a client.
struct Caller {
    std::string name = "root"; // for the log and the history
    Access access = Access::write;
    std::string scheme = "http";            // of the URLs in answers
    size_t max_series = default_max_series; // how many objects get metrics of their own
};

struct Request {
    std::string method;
    std::string target; // path and query, still percent-encoded
    std::string body;
    std::map<std::string, std::string> headers{{"content-type", media_type}}; // names in lower case
    Caller caller;

    std::string header(const std::string& name) const {
        return headers.contains(name) ? headers.at(name) : "";
    }
    bool only_reads() const { return method == "GET" || method == "HEAD"; }
    std::string base_url() const;
};

struct Response {
    int status = 200;
    std::string body;
    std::string content_type = media_type;
    std::map<std::string, std::string> headers;
    runtime::EventSource events; // in place of a body
};

Response handle(runtime::Agent& agent, const Request& request);

// A request that has an answer of its own in RFC 8040 7.
class Refusal : public Error {
public:
    Refusal(int http_status, const char* error_tag, const std::string& message)
        : Error(Kind::usage, message), status(http_status), tag(error_tag) {}

    int status;
    const char* tag;
};

// RFC 8040 7.1, and its reverse for clients.
Response error_response(const std::exception& error);
Error error_from(const Response& response);

} // namespace srv6::api
