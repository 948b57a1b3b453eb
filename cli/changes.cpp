// SPDX-License-Identifier: Apache-2.0
#include "cli/changes.h"

#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/text.h"
#include "yang/diff.h"

namespace srv6::cli {
namespace {

using offline::NodeChanges;
using yang::Change;

struct ChangeStyle {
    const char* name;
    char sign;
    Colour colour;
};

ChangeStyle style_of(const Change& change) {
    constexpr std::array<ChangeStyle, 3> styles{
        {{"added", '+', Colour::green}, {"removed", '-', Colour::red}, {"modified", '~', Colour::yellow}}};
    return styles.at(static_cast<size_t>(change.kind));
}

std::string shown(const Change::Leaf& leaf, const std::string& value) {
    if (const auto number = parse_number<uint32_t>(value);
        number && split(leaf.name, '/').back() == "function")
        return fmt::format("{:#x}", *number);
    return value.empty() ? "(none)" : printable(value);
}

void print_change(const Change& change) {
    const auto style = style_of(change);
    std::cout << coloured(fmt::format("{} {}", style.sign,
                                      change.title.empty() ? "settings" : printable(change.title)),
                          style.colour)
              << '\n';
    for (const auto& leaf : change.leaves) {
        if (change.kind == Change::Kind::modified)
            std::cout << fmt::format("    {}: {} -> {}\n", leaf.name, shown(leaf, leaf.before),
                                     shown(leaf, leaf.after));
        else if (change.kind == Change::Kind::added)
            std::cout << fmt::format("    {}: {}\n", leaf.name, shown(leaf, leaf.after));
    }
}

Json change_data(const Change& change) {
    const auto value = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
    auto leaves = Json::array();
    for (const auto& leaf : change.leaves)
        leaves.push_back({{"name", leaf.name}, {"before", value(leaf.before)}, {"after", value(leaf.after)}});
    return {{"change", style_of(change).name},
            {"object", change.object},
            {"path", change.path},
            {"leaves", leaves}};
}

} // namespace

bool print_changes(const std::vector<NodeChanges>& nodes, Format format) {
    auto data = Json::array();
    for (const auto& [node, changes] : nodes) {
        if (!is_data(format) && !node.empty() && !changes.empty())
            std::cout << coloured("node " + printable(node), Colour::bold) << '\n';
        for (const auto& change : changes) {
            if (!is_data(format)) {
                print_change(change);
                continue;
            }
            data.push_back(change_data(change));
            if (!node.empty())
                data.back()["node"] = node;
        }
    }
    if (is_data(format))
        print_data(data, format);
    return std::ranges::any_of(nodes, [](const NodeChanges& each) { return !each.changes.empty(); });
}

bool print_changes(const yang::Tree& before, const yang::Tree& after, Format format) {
    return print_changes({{"", yang::diff(before, after)}}, format);
}

} // namespace srv6::cli
