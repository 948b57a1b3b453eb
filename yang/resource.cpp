// SPDX-License-Identifier: Apache-2.0
#include "yang/resource.h"

#include <charconv>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/error.h"
#include "common/text.h"
#include "yang/schema.h"
#include "yang/values.h"

namespace srv6::yang {
namespace {

std::string canonical_key(const lysc_node* leaf, std::string text) {
    const auto written = text;
    auto bad = normalize_value(leaf, text);
    if (!bad)
        bad = check_value(leaf, text, written);
    if (bad)
        throw Error(Error::Kind::usage, bad->cause + "; " + bad->fix);
    const char* canonical = nullptr;
    lyd_value_validate(nullptr, leaf, text.c_str(), text.size(), nullptr, nullptr, &canonical);
    if (canonical) {
        text = canonical;
        lydict_remove(context(), canonical);
    }
    return text;
}

Step parse_step(const lysc_node* parent, std::string_view text, bool is_last) {
    const auto equals = text.find('=');
    const auto name = percent_decode(text.substr(0, equals));
    const auto matches = schema_matches(parent, name);
    if (matches.size() != 1)
        throw Error(Error::Kind::usage, fmt::format("the model has no node {} here", in_quotes(name)));

    Step step{matches[0]};
    std::vector<const lysc_node*> leaves;
    if (step.schema->nodetype == LYS_LEAFLIST)
        leaves.push_back(step.schema);
    for (const auto* key = lysc_node_child(step.schema); lysc_is_key(key); key = key->next)
        leaves.push_back(key);
    const auto keys = equals == std::string_view::npos ? std::vector<std::string_view>{}
                                                       : split(text.substr(equals + 1), ',');
    if (keys.size() != leaves.size() && !(is_last && keys.empty()))
        throw Error(Error::Kind::usage, fmt::format("{} takes {} key values, not {}", in_quotes(name),
                                                    leaves.size(), keys.size()));
    for (size_t i = 0; i < keys.size(); i++)
        step.keys.push_back(canonical_key(leaves[i], percent_decode(keys[i])));
    return step;
}

std::string percent_encode(std::string_view text) {
    std::string out;
    for (const uint8_t byte : text) {
        const char c = static_cast<char>(byte);
        const bool is_unreserved =
            std::isalnum(byte) || std::string_view("-._~").find(c) != std::string_view::npos;
        if (is_unreserved)
            out += c;
        else
            out += fmt::format("%{:02X}", byte);
    }
    return out;
}

} // namespace

std::string percent_decode(std::string_view text) {
    std::string out;
    for (size_t at = 0; at < text.size(); at++) {
        uint8_t byte = text[at];
        if (byte == '%') {
            const auto digits = text.substr(at + 1, 2);
            const auto parsed = std::from_chars(digits.begin(), digits.end(), byte, 16);
            if (parsed.ptr - digits.begin() != 2)
                throw Error(Error::Kind::usage,
                            fmt::format("{} has a broken percent escape", in_quotes(text)));
            at += 2;
        }
        out += static_cast<char>(byte);
    }
    return out;
}

ResourcePath parse_resource_path(std::string_view text) {
    ResourcePath path;
    const auto parts = split(text, '/');
    for (const auto& part : parts) {
        if (part.empty())
            continue;
        const lysc_node* parent = path.empty() ? nullptr : path.back().schema;
        const bool is_last = &part == &parts.back();
        path.push_back(parse_step(parent, part, is_last));
    }
    return path;
}

Node find_resource(const Tree& tree, const ResourcePath& path) {
    Node node;
    for (const auto& step : path)
        node = &step == path.data() ? tree.find(step.schema, step.keys) : node.find(step.schema, step.keys);
    return node;
}

bool is_whole_list(const ResourcePath& path) {
    return !path.empty() && path.back().schema->nodetype & (LYS_LIST | LYS_LEAFLIST) &&
           path.back().keys.empty();
}

std::vector<Node> find_resources(const Tree& tree, const ResourcePath& path) {
    const Node first = find_resource(tree, path);
    if (first && is_whole_list(path))
        return first.parent().entries(first.name());
    return first ? std::vector{first} : std::vector<Node>{};
}

std::string resource_path(Node node) {
    if (!node)
        return "";
    const lysc_node* schema = node.raw()->schema;
    const bool is_qualified = !node.parent() || node.parent().raw()->schema->module != schema->module;
    auto path = fmt::format("{}/{}{}{}", resource_path(node.parent()),
                            is_qualified ? schema->module->name : "", is_qualified ? ":" : "", schema->name);
    if (schema->nodetype == LYS_LEAFLIST)
        return path + '=' + percent_encode(node.text());
    for (lyd_node* key = lyd_child(node.raw()); key && lysc_is_key(key->schema); key = key->next)
        path += (key == lyd_child(node.raw()) ? '=' : ',') + percent_encode(Node(key).text());
    return path;
}

std::string_view step_name(const Step& step) {
    return step.schema->name;
}

} // namespace srv6::yang
