// SPDX-License-Identifier: Apache-2.0
// POST, PUT, PATCH and DELETE: RFC 8040 4.4.1 and 4.5 to 4.7.
#include <array>
#include <ctime>

#include "agent/api/query.h"
#include "agent/api/resources.h"
#include "yang/edit.h"

namespace srv6::api {
namespace {

using yang::Edit;

// RFC 7232 6
void check_preconditions(const Request& request, const store::Stored& current,
                         const yang::ResourcePath& path) {
    const auto exists = [&] {
        return path.empty() ||
               yang::find_resource(yang::Tree::parse(current.config, "the stored config"), path);
    };
    const auto names_it = [&](const std::string& list) {
        return list == "*" ? exists() : lists_tag(list, entity_tag(current.header));
    };
    const auto is_modified_since = [&](const std::string& date) {
        tm parts{};
        return strptime(date.c_str(), "%a, %d %b %Y %T GMT", &parts) &&
               std::chrono::system_clock::to_time_t(current.header.time) > timegm(&parts);
    };
    const auto match = request.header("if-match");
    const bool has_changed =
        match.empty() ? is_modified_since(request.header("if-unmodified-since")) : !names_it(match);
    if (has_changed || names_it(request.header("if-none-match")))
        throw Refusal(412, "operation-failed",
                      "the config is not as the request's conditions expect; read it again");
}

Edit::Kind kind_of(const std::string& method) {
    if (method == "POST")
        return Edit::Kind::create;
    if (method == "PUT")
        return Edit::Kind::replace;
    if (method == "PATCH")
        return Edit::Kind::merge;
    return Edit::Kind::remove;
}

Edit::Insert insert_of(const Query& query) {
    using enum Edit::Insert;
    if (query.text("insert").empty())
        return anywhere;
    constexpr std::array places{first, last, before, after};
    return places.at(query.choice("insert", {"first", "last", "before", "after"}));
}

} // namespace

Response edit_data(runtime::Agent& agent, const Request& request, const yang::ResourcePath& path,
                   std::string_view query_text) {
    require_access(request, Access::write);
    Edit edit{.kind = kind_of(request.method), .target = path, .body = {"request.json", request.body}};
    if (edit.kind != Edit::Kind::remove)
        require_json_body(request);
    const bool may_insert =
        edit.kind == Edit::Kind::create || (edit.kind == Edit::Kind::replace && !path.empty());
    const auto query = may_insert ? Query(query_text, {"insert", "point", "dry-run", "confirm-timeout"})
                                  : Query(query_text, {"dry-run", "confirm-timeout"});
    edit.insert = insert_of(query);
    edit.point = yang::parse_resource_path(query.text("point"));

    runtime::ChangeOptions options{.origin = request.caller.name,
                                   .is_dry_run = query.choice("dry-run", {"false", "true"}) == 1};
    if (const uint32_t seconds = query.number("confirm-timeout", UINT32_MAX))
        options.confirm_timeout = std::chrono::seconds(seconds);
    std::string created;
    const auto header = agent.committer().edit(
        [&](const store::Stored& current) {
            check_preconditions(request, current, path);
            auto edited = yang::apply_edit(current.config, edit);
            created = std::move(edited.created);
            return std::move(edited.document);
        },
        options, &edit);

    Response response{created.empty() || options.is_dry_run ? 204 : 201};
    if (response.status == 201)
        response.headers["Location"] = request.base_url().append(data_root).append(created);
    add_validators(response, header);
    return response;
}

} // namespace srv6::api
