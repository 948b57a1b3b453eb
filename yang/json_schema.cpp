// SPDX-License-Identifier: Apache-2.0
#include "yang/json_schema.h"

#include <fmt/core.h>
#include <libyang/libyang.h>
#include <nlohmann/json.hpp>

#include "common/json.h"
#include "yang/schema.h"
#include "yang/values.h"

namespace srv6::yang {
namespace {

Json any_of(Json choices) {
    return choices.size() == 1 ? choices[0] : Json{{"anyOf", std::move(choices)}};
}

Json value_schema(const lysc_node* leaf) {
    auto choices = Json::array();
    for (const auto& form : value_forms(leaf)) {
        if (form.kind == ValueForm::Kind::integer) {
            choices.push_back({{"type", "integer"}, {"minimum", form.least}, {"maximum", form.most}});
            choices.push_back({{"type", "string"}, {"pattern", "^(0[xX][0-9a-fA-F]+|[0-9]+)$"}});
        } else if (form.kind == ValueForm::Kind::boolean) {
            choices.push_back({{"type", "boolean"}});
        } else if (form.kind == ValueForm::Kind::choice) {
            choices.push_back({{"enum", form.names}});
        } else { // an editor may take 0123 or no for something else
            choices.push_back({{"type", {"string", "number", "boolean"}}});
        }
    }
    return any_of(std::move(choices));
}

class SchemaWriter {
public:
    Json write() {
        auto root = mapping(top_level_parents());
        root["properties"]["ietf-restconf:data"] = {{"$ref", "#"}};
        Json document{{"$schema", "http://json-schema.org/draft-07/schema#"},
                      {"title", "srv6ctl configuration"}};
        document.update(root);
        document["definitions"] = std::move(definitions_);
        return document;
    }

private:
    Json mapping(std::span<const lysc_node* const> parents) {
        auto properties = Json::object();
        for (const auto* parent : parents) {
            for (const auto* child : schema_children(parent)) {
                if (!(child->flags & LYS_CONFIG_W))
                    continue;
                Json reference{{"$ref", "#/definitions/" + define(child)}};
                if (schema_matches(parent, child->name).size() == 1)
                    properties[child->name] = reference;
                reference["doNotSuggest"] = true;
                properties[fmt::format("{}:{}", child->module->name, child->name)] = reference;
            }
        }
        return {{"type", {"object", "null"}},
                {"properties", std::move(properties)},
                {"additionalProperties", false}};
    }

    Json describe(const lysc_node* node) {
        if (node->nodetype == LYS_LEAF)
            return value_schema(node);
        if (node->nodetype == LYS_LEAFLIST)
            return any_of({{{"type", {"array", "null"}}, {"items", value_schema(node)}}, value_schema(node)});
        auto members = mapping({&node, 1});
        if (node->nodetype != LYS_LIST)
            return members;
        for (const auto* key = lysc_node_child(node); lysc_is_key(key); key = key->next)
            if (!is_index(key))
                members["required"].push_back(key->name);
        const auto* sole = sole_required_leaf(node);
        return {{"type", {"array", "null"}},
                {"items", sole ? any_of({members, value_schema(sole)}) : members}};
    }

    // Groupings make many nodes alike, and those share a definition.
    std::string define(const lysc_node* node) {
        auto schema = describe(node);
        if (node->dsc)
            schema["description"] = node->dsc;
        const auto [known, is_new] =
            names_.try_emplace(schema.dump(), fmt::format("{}-{}", node->name, names_.size()));
        if (is_new)
            definitions_[known->second] = std::move(schema);
        return known->second;
    }

    Json definitions_;
    std::map<std::string, std::string> names_;
};

} // namespace

std::string json_schema() {
    return SchemaWriter().write().dump(2);
}

} // namespace srv6::yang
