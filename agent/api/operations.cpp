// SPDX-License-Identifier: Apache-2.0
// The RPCs: RFC 8040 3.6.
#include <algorithm>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/api/resources.h"
#include "agent/observe/observe.h"
#include "common/json.h"
#include "common/text.h"
#include "yang/operation.h"

namespace srv6::api {
namespace {

using yang::Node;

struct Call {
    runtime::Agent& agent;
    const Caller& caller;
    Node input;
};

Response with_output(Json output) {
    return {200, json_line({{"srv6ctl:output", std::move(output)}}) + '\n'};
}

Response clear_cache(const Call& call) {
    const Node service = call.input["service"];
    call.agent.committer().clear_caches(service ? std::optional<std::string>(service.text()) : std::nullopt);
    return {204};
}

Response confirm(const Call& call) {
    call.agent.committer().confirm();
    return {204};
}

Response diagnose(const Call& call) {
    Json output;
    if (const Node config = call.input["config"]) {
        call.agent.reader().inspect(yang::read_document({"config", std::string(config.text())}),
                                    [&](const auto& sources) { output = observe::diagnose(sources, {}); });
        return with_output(std::move(output));
    }
    std::vector<std::string> drift;
    const auto tree = call.agent.reader().drift();
    for (const Node found : tree["drift"].entries("found"))
        drift.emplace_back(found.text());
    call.agent.reader().inspect([&](const auto& sources) { output = observe::diagnose(sources, drift); });
    return with_output(std::move(output));
}

Response explain(const Call& call) {
    Json output;
    call.agent.reactor().settle();
    call.agent.reader().inspect([&](const auto& sources) { output = observe::explain(sources, call.input); });
    return with_output(std::move(output));
}

Response get_revision(const Call& call) {
    const uint32_t revision = call.input["revision"].number();
    const auto stored = call.agent.reader().store().load(revision);
    if (call.caller.access == Access::write)
        return with_output({{"config", stored.config}});
    // Its errors quote nothing.
    const auto config = runtime::read_config(stored, fmt::format("history/{}.jsonl", revision));
    state::hide_secrets(config.tree);
    return with_output({{"config", config.tree.to_json()}});
}

Response recover(const Call& call) {
    return with_output({{"revision", call.agent.committer().recover(call.caller.name)}});
}

Response reset(const Call& call) {
    using Stored = runtime::Committer::StoredConfig;
    call.agent.committer().reset(call.input["keep-config"].is_true() ? Stored::keep : Stored::remove);
    return {204};
}

Response rollback(const Call& call) {
    runtime::ChangeOptions options{.origin = call.caller.name};
    if (const Node seconds = call.input["confirm-timeout"])
        options.confirm_timeout = std::chrono::seconds(seconds.number());
    const Node revision = call.input["revision"];
    call.agent.committer().rollback(revision ? std::optional(revision.number()) : std::nullopt, options);
    return {204};
}

Response trace(const Call& call) {
    return {.events = observe::trace(call.agent, call.input)};
}

struct Operation {
    std::string_view name;
    Access access;
    Response (*run)(const Call& call);
};

constexpr auto operations = std::to_array<Operation>({
    {"srv6ctl:clear-cache", Access::write, clear_cache},
    {"srv6ctl:confirm", Access::write, confirm},
    {"srv6ctl:diagnose", Access::read, diagnose},
    {"srv6ctl:explain", Access::write, explain},
    {"srv6ctl:get-revision", Access::read, get_revision},
    {"srv6ctl:recover", Access::write, recover},
    {"srv6ctl:reset", Access::write, reset},
    {"srv6ctl:rollback", Access::write, rollback},
    {"srv6ctl:trace", Access::write, trace},
});

} // namespace

std::string list_operations() {
    Json list;
    for (const auto& operation : operations)
        list[std::string(operation.name)] = Json::array({nullptr});
    return Json{{"ietf-restconf:operations", list}}.dump();
}

Response invoke(runtime::Agent& agent, const Request& request, std::string_view name) {
    const auto operation = std::ranges::find(operations, name, &Operation::name);
    if (operation == operations.end())
        throw Refusal(404, "invalid-value", fmt::format("there is no operation {}", in_quotes(name)));
    require_access(request, operation->access);
    if (!request.body.empty())
        require_json_body(request);
    const auto input = yang::read_input(name, request.body);
    return operation->run({agent, request.caller, input.first()});
}

} // namespace srv6::api
