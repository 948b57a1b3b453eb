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
    bad = bad ? bad : check_value(leaf, text, written);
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

Step parse_step(const lysc_node* parent, std::string_view text) {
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
    if (keys.size() != leaves.size())
        throw Error(Error::Kind::usage, fmt::format("{} takes {} key values, not {}", in_quotes(name),
                                                    leaves.size(), keys.size()));
    for (size_t i = 0; i < keys.size(); i++)
        step.keys.push_back(canonical_key(leaves[i], percent_decode(keys[i])));
    return step;
}

} // namespace

std::string percent_decode(std::string_view text) {
    std::string out;
    for (size_t at = 0; at < text.size(); at++) {
        uint8_t byte = text[at];
        if (byte == '%') {
            const auto digits = text.substr(at + 1, 2);
            if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2)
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
    for (const auto part : split(text, '/'))
        if (!part.empty())
            path.push_back(parse_step(path.empty() ? nullptr : path.back().schema, part));
    return path;
}

Node find_resource(const Tree& tree, const ResourcePath& path) {
    Node node;
    for (const auto& step : path)
        node = &step == path.data() ? tree.find(step.schema, step.keys) : node.find(step.schema, step.keys);
    return node;
}

std::string_view step_name(const Step& step) {
    return step.schema->name;
}

} // namespace srv6::yang
