// SPDX-License-Identifier: Apache-2.0
#include <nlohmann/json.hpp>

#include "agent/api/restconf.h"
#include "common/json.h"
#include "common/text.h"
#include "yang/edit.h"

namespace srv6::api {
namespace {

Response respond(int status, Json errors) {
    const Json body{{"ietf-restconf:errors", {{"error", std::move(errors)}}}};
    return {status, json_line(body) + "\n"};
}

Json entry(std::string_view type, std::string_view tag, const std::string& message) {
    return {{"error-type", type}, {"error-tag", tag}, {"error-message", message}};
}

Response invalid_config(const yang::InvalidConfig& invalid) {
    auto errors = Json::array();
    for (const auto& found : invalid.diagnostics()) {
        errors.push_back(entry("application", found.path.empty() ? "malformed-message" : "invalid-value",
                               found.file + ":" + std::to_string(found.line) + ":" +
                                   std::to_string(found.column) + ": " + found.cause +
                                   (found.fix.empty() ? "" : "; " + found.fix)));
        if (found.path.size() > 1) // "/" names no node
            errors.back()["error-path"] = found.path;
    }
    return respond(400, std::move(errors));
}

} // namespace

Response error_response(const std::exception& error) {
    const auto one = [&](int status, std::string_view type, std::string_view tag) {
        return respond(status, Json::array({entry(type, tag, error.what())}));
    };
    if (const auto* invalid = dynamic_cast<const yang::InvalidConfig*>(&error))
        return invalid_config(*invalid);
    if (const auto* refusal = dynamic_cast<const Refusal*>(&error))
        return one(refusal->status, "protocol", refusal->tag);
    if (const auto* edit = dynamic_cast<const yang::EditRefused*>(&error))
        return edit->reason == yang::EditRefused::Reason::exists ? one(409, "application", "data-exists")
                                                                 : one(404, "protocol", "invalid-value");
    switch (static_cast<Error::Kind>(exit_code(error))) {
    case Error::Kind::usage:
        return one(400, "protocol", "invalid-value");
    case Error::Kind::invalid_config:
        return one(400, "application", "invalid-value");
    case Error::Kind::host_cannot:
        return one(409, "application", "resource-denied");
    default:
        return one(500, "application", "operation-failed");
    }
}

Error error_from(const Response& response) {
    const auto body = Json::parse(response.body, nullptr, /*allow_exceptions=*/false);
    const Json::json_pointer list("/ietf-restconf:errors/error");
    if (!body.contains(list))
        return {Error::Kind::failed, "srv6d answered with HTTP status " + std::to_string(response.status)};
    std::vector<std::string> messages;
    auto kind = Error::Kind::failed;
    for (const auto& error : body[list]) {
        messages.push_back(error.value("error-message", ""));
        if (response.status == 400)
            kind = error.value("error-type", "") == "application" ? Error::Kind::invalid_config
                                                                  : Error::Kind::usage;
        else if (error.value("error-tag", "") == "resource-denied" || response.status == 403)
            kind = Error::Kind::host_cannot;
    }
    return {kind, join(messages, "\n")};
}

} // namespace srv6::api
