#include "yang/operation.h"

#include <fmt/core.h>
#include <libyang/libyang.h>
#include <nlohmann/json.hpp>

#include "common/error.h"
#include "common/text.h"
#include "yang/schema.h"

namespace srv6::yang {
namespace {

using Json = nlohmann::ordered_json;

// libyang 2.1 wants the operation's name where RESTCONF has "input".
Tree parse_call(std::string_view name, const Json& members) {
    const auto text = Json{{name, members}}.dump();
    ly_in* in = nullptr;
    lyd_node* call = nullptr;
    ly_in_new_memory(text.c_str(), &in);
    const auto result = lyd_parse_op(context(), nullptr, in, LYD_JSON, LYD_TYPE_RPC_YANG, &call, nullptr);
    ly_in_free(in, 0);
    Tree tree(call);
    if (result != LY_SUCCESS)
        throw Error(Error::Kind::usage,
                    fmt::format("bad input to {}: {}", name, printable(take_libyang_error())));
    return tree;
}

} // namespace

Invocation::Invocation(std::string_view name, const std::string& body)
    : module_(name.substr(0, name.find(':'))) {
    constexpr int deepest = 16;
    const auto wrapper = module_ + ":input";
    const auto shallow = [](int depth, Json::parse_event_t, Json&) {
        if (depth > deepest)
            throw Error(Error::Kind::usage, "the body is nested too deeply");
        return true;
    };
    const auto given = body.empty() ? Json{{wrapper, Json::object()}} : Json::parse(body, shallow, false);
    if (!given.is_object() || given.size() != 1 || !given.contains(wrapper))
        throw Error(Error::Kind::usage,
                    fmt::format("the body must be a JSON object with the one member \"{}\"", wrapper));
    input_ = parse_call(name, given[wrapper]);
    if (lyd_validate_op(input_.first(), nullptr, LYD_TYPE_RPC_YANG, nullptr) != LY_SUCCESS)
        throw Error(Error::Kind::usage,
                    fmt::format("bad input to {}: {}", name, printable(take_libyang_error())));
    output_ = parse_call(name, Json::object());
}

std::string Invocation::answer() const {
    if (!lyd_child(output_.first()))
        return "";
    return Json{{module_ + ":output", Json::parse(output().to_json(false)).front()}}.dump() + "\n";
}

} // namespace srv6::yang
