// SPDX-License-Identifier: Apache-2.0
#include "agent/api/restconf.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/api/query.h"
#include "agent/api/resources.h"
#include "agent/observe/observe.h"
#include "common/text.h"
#include "yang/edit.h"
#include "yang/library.h"

namespace srv6::api {
namespace {

constexpr std::string_view operations_root = "/restconf/operations/";
constexpr std::string_view modules_root = "/yang/";

// Answers OPTIONS, refuses methods that are not allowed, and leaves the rest to `serve`.
Response allowing(const Request& request, const std::vector<std::string>& methods,
                  const std::function<Response()>& serve) {
    if (std::ranges::count(methods, request.method) > 0)
        return serve();
    const auto allowed = join(methods, ", ") + ", OPTIONS";
    auto response =
        request.method == "OPTIONS"
            ? Response{}
            : error_response(Refusal(405, "operation-not-supported", "this resource takes " + allowed));
    response.headers["Allow"] = allowed;
    if (std::ranges::count(methods, "PATCH") > 0)
        response.headers["Accept-Patch"] = media_type;
    return response;
}

std::function<Response()> monitoring_resource(runtime::Agent& agent, const Request& request,
                                              std::string_view path) {
    if (path == "/healthz")
        return [] { return Response{200, "ok\n", "text/plain"}; };
    if (path == "/readyz")
        return [&] {
            const std::string why_not(agent.reader().unreadiness());
            return why_not.empty() ? Response{200, "ok\n", "text/plain"}
                                   : Response{503, why_not + '\n', "text/plain"};
        };
    if (path == "/metrics")
        return [&] {
            Response response{.content_type = "text/plain; version=0.0.4; charset=utf-8"};
            agent.reader().inspect([&](const auto& sources) {
                response.body = observe::metrics(sources, request.caller.max_series);
            });
            return response;
        };
    return {};
}

// RFC 8040 3.1, 3.3, 3.7 and 6.3
std::optional<Response> fixed_resource(runtime::Agent& agent, std::string_view path) {
    if (path == "/.well-known/host-meta")
        return Response{200,
                        "<XRD xmlns='http://docs.oasis-open.org/ns/xri/xrd-1.0'><Link rel='restconf' "
                        "href='/restconf'/></XRD>\n",
                        "application/xrd+xml"};
    if (path == "/restconf")
        return Response{
            200,
            R"({"ietf-restconf:restconf":{"data":{},"operations":{},"yang-library-version":"2019-01-04"}})"};
    if (path == "/restconf/yang-library-version")
        return Response{200, R"({"ietf-restconf:yang-library-version":"2019-01-04"})"};
    if (path == "/restconf/operations")
        return Response{200, list_operations()};
    if (path == event_stream)
        return Response{.events = [&events = agent.reader().events(),
                                   number = agent.reader().events().next_number()]() mutable {
            return events.read(number, std::chrono::milliseconds(500));
        }};
    if (path.starts_with(modules_root))
        if (auto text = yang::module_text(yang::percent_decode(path.substr(modules_root.size()))))
            return Response{200, std::move(*text), "application/yang"};
    return std::nullopt;
}

bool accepts_json(const std::string& accept) {
    return accept.empty() ||
           std::ranges::any_of(std::array{"json", "/*", "event-stream"},
                               [&](const char* part) { return accept.find(part) != std::string::npos; });
}

Response data_resource(runtime::Agent& agent, const Request& request, const yang::ResourcePath& path,
                       std::string_view query) {
    std::vector<std::string> methods{"GET", "HEAD"};
    if (yang::is_editable(path))
        methods.insert(methods.end(), {"POST", "PUT", "PATCH"});
    if (yang::is_editable(path) && !path.empty())
        methods.emplace_back("DELETE");
    return allowing(request, methods, [&] {
        if (request.only_reads())
            return read_data(agent, request, path, query);
        return edit_data(agent, request, path, query);
    });
}

Response route(runtime::Agent& agent, const Request& request) {
    const std::string_view target = request.target;
    auto path = target.substr(0, target.find('?'));
    const auto query = target.substr(std::min(path.size() + 1, target.size()));
    if (path.ends_with('/'))
        path.remove_suffix(1);

    if (const auto serve = monitoring_resource(agent, request, path))
        return allowing(request, {"GET", "HEAD"}, serve);
    if (request.caller.access == Access::monitoring)
        throw Refusal(404, "invalid-value", "this port serves /metrics, /healthz and /readyz");
    if (const auto fixed = fixed_resource(agent, path))
        return allowing(request, {"GET", "HEAD"}, [&] { return *fixed; });
    if (!accepts_json(request.header("accept")))
        throw Refusal(406, "invalid-value", fmt::format("answers are in {}", media_type));
    if (path.starts_with(operations_root)) {
        // This refuses every parameter, so that dry-run=true is never ignored.
        const Query none(query, {});
        return allowing(request, {"POST"}, [&] {
            return invoke(agent, request, yang::percent_decode(path.substr(operations_root.size())));
        });
    }
    if (!path.starts_with(data_root) || (path != data_root && path[data_root.size()] != '/'))
        throw Refusal(404, "invalid-value", "there is no such resource; the data is under /restconf/data");
    return data_resource(agent, request, yang::parse_resource_path(path.substr(data_root.size())), query);
}

} // namespace

std::string Request::base_url() const {
    const auto host = header("host");
    const bool is_plain = !host.empty() && std::ranges::all_of(host, [](unsigned char c) {
        return std::isalnum(c) ||
               std::string_view(".-_:[]").find(static_cast<char>(c)) != std::string_view::npos;
    });
    return fmt::format("{}://{}", caller.scheme, is_plain ? host : "localhost");
}

void require_access(const Request& request, Access needed) {
    if (request.caller.access < needed)
        throw Refusal(403, "access-denied",
                      fmt::format("{} may only read; run this as root", printable(request.caller.name)));
}

void require_json_body(const Request& request) {
    const auto type = request.header("content-type");
    if (!type.starts_with(media_type) && !type.starts_with("application/json"))
        throw Refusal(415, "invalid-value", fmt::format("send the body as {}", media_type));
}

Response handle(runtime::Agent& agent, const Request& request) {
    try {
        return route(agent, request);
    } catch (const std::exception& error) {
        return error_response(error);
    }
}

} // namespace srv6::api
