#include "agent/api/operations.h"

#include <algorithm>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/text.h"
#include "yang/operation.h"

namespace srv6::api {
namespace {

using yang::Node;

struct Operation {
    std::string_view name;
    void (*run)(Agent& agent, Node input, Node output);
};

void clear_cache(Agent& agent, Node input, Node) {
    const Node service = input["service"];
    agent.clear_caches(service ? std::optional<std::string>(service.text()) : std::nullopt);
}

constexpr auto operations = std::to_array<Operation>({
    {"srv6ctl:clear-cache", clear_cache},
    {"srv6ctl:reset", [](Agent& agent, Node, Node) { agent.reset(); }},
});

} // namespace

std::string list_operations() {
    nlohmann::json list;
    for (const auto& operation : operations)
        list[std::string(operation.name)] = nlohmann::json::array({nullptr});
    return nlohmann::json{{"ietf-restconf:operations", list}}.dump();
}

Response invoke(Agent& agent, std::string_view name, const std::string& body) {
    const auto operation = std::ranges::find(operations, name, &Operation::name);
    if (operation == operations.end())
        return error_response(404, "invalid-value", fmt::format("there is no operation {}", in_quotes(name)));
    const yang::Invocation call(name, body);
    operation->run(agent, call.input(), call.output());
    const auto answer = call.answer();
    return {answer.empty() ? 204 : 200, answer};
}

} // namespace srv6::api
