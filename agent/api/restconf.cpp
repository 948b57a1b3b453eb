#include "agent/api/restconf.h"

#include <algorithm>
#include <charconv>

#include <fmt/core.h>

#include "agent/api/operations.h"
#include "common/text.h"
#include "yang/resource.h"

namespace srv6::api {
namespace {

constexpr std::string_view data_root = "/restconf/data";
constexpr std::string_view operations_root = "/restconf/operations/";

struct Query {
    std::string content = "all";
    unsigned depth = 0; // unbounded
};

Query parse_query(std::string_view text) {
    Query query;
    for (const auto parameter : split(text, '&')) {
        const auto name = parameter.substr(0, parameter.find('='));
        const auto value =
            yang::percent_decode(parameter.substr(std::min(name.size() + 1, parameter.size())));
        const char* end = value.data() + value.size();
        if (name == "content" && (value == "all" || value == "config" || value == "nonconfig"))
            query.content = value;
        else if (!parameter.empty() &&
                 (name != "depth" ||
                  (value != "unbounded" && (std::from_chars(value.data(), end, query.depth).ptr != end ||
                                            query.depth < 1 || query.depth > UINT16_MAX))))
            throw Error(
                Error::Kind::usage,
                fmt::format("the query parameter {} is not supported; there are content=all|config|nonconfig "
                            "and depth=1..65535|unbounded",
                            in_quotes(parameter)));
    }
    return query;
}

// Whether the resource is, holds or lies in the node at the end of this way.
bool reaches(const yang::ResourcePath& path, std::initializer_list<std::string_view> way) {
    const auto [step, name] = std::ranges::mismatch(path, way, {}, yang::step_name);
    return step == path.end() || name == way.end();
}

Response get_data(Agent& agent, const yang::ResourcePath& path, const Query& query) {
    auto tree =
        query.content == "config"
            ? agent.config()
            : agent.state({.sids = reaches(path, {"routing", "segment-routing", "srv6", "local-sids"}),
                           .caches = reaches(path, {"routing", "segment-routing", "caches"})});
    if (query.content == "nonconfig")
        tree.remove_config();
    if (path.empty()) {
        if (query.depth == 1)
            tree = {};
        for (const auto* name : {"interfaces", "routing"})
            if (const auto node = tree[name]; node && query.depth > 1)
                node.limit_depth(query.depth - 2);
        return {200, fmt::format("{{\"ietf-restconf:data\":{}}}\n", tree.to_json(false))};
    }
    auto node = yang::find_resource(tree, path);
    if (!node && query.content != "nonconfig") {
        tree.add_defaults(); // an empty non-presence container exists all the same
        node = yang::find_resource(tree, path);
    }
    if (!node)
        return error_response(404, "invalid-value", "there is no data at this path");
    if (query.depth > 0)
        node.limit_depth(query.depth - 1);
    return {200, node.to_json(false) + "\n"};
}

Response put_datastore(Agent& agent, const Request& request) {
    if (!request.content_type.starts_with(media_type) &&
        !request.content_type.starts_with("application/json"))
        return error_response(415, "invalid-value", fmt::format("send the body as {}", media_type));
    agent.apply(yang::read_document({"request.json", request.body}));
    return {204};
}

Response answer_other_method(const Request& request, const char* allowed) {
    auto response =
        request.method == "OPTIONS"
            ? Response{}
            : error_response(405, "operation-not-supported", fmt::format("this resource takes {}", allowed));
    response.allow = allowed;
    return response;
}

// RFC 8040 3.1 and 3.3
std::optional<Response> fixed_resource(std::string_view path) {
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
    return std::nullopt;
}

bool accepts_json(const std::string& accept) {
    return accept.empty() || accept.find("json") != std::string::npos ||
           accept.find("/*") != std::string::npos;
}

Response route(Agent& agent, const Request& request) {
    const std::string_view target = request.target;
    auto path = target.substr(0, target.find('?'));
    const auto query = target.substr(std::min(path.size() + 1, target.size()));
    if (path.ends_with('/'))
        path.remove_suffix(1);
    const bool reads = request.method == "GET" || request.method == "HEAD";

    if (const auto fixed = fixed_resource(path))
        return reads ? *fixed : answer_other_method(request, "GET, HEAD, OPTIONS");
    if (!accepts_json(request.accept))
        return error_response(406, "invalid-value", fmt::format("answers are in {}", media_type));
    if (path.starts_with(operations_root))
        return request.method == "POST"
                   ? invoke(agent, yang::percent_decode(path.substr(operations_root.size())), request.body)
                   : answer_other_method(request, "POST, OPTIONS");
    if (!path.starts_with(data_root) || (path != data_root && path[data_root.size()] != '/'))
        return error_response(404, "invalid-value",
                              "there is no such resource; the data is under /restconf/data");

    const auto resource = yang::parse_resource_path(path.substr(data_root.size()));
    if (reads)
        return get_data(agent, resource, parse_query(query));
    if (request.method == "PUT" && resource.empty())
        return put_datastore(agent, request);
    return answer_other_method(request, resource.empty() ? "GET, HEAD, PUT, OPTIONS" : "GET, HEAD, OPTIONS");
}

} // namespace

Response handle(Agent& agent, const Request& request) {
    try {
        return route(agent, request);
    } catch (const Error& error) {
        return error_response(error);
    } catch (const std::exception& error) {
        return error_response(Error(Error::Kind::failed, error.what()));
    }
}

} // namespace srv6::api
