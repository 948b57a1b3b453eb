// SPDX-License-Identifier: Apache-2.0
#include "yang/constraints.h"

#include <algorithm>
#include <regex>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/text.h"
#include "yang/schema.h"
#include "yang/sized_array.h"

namespace srv6::yang {
namespace {

bool descends_from(const lysc_node* node, const lysc_node* ancestor) {
    while (node && node != ancestor)
        node = node->parent;
    return node != nullptr;
}

// The given children that are, or lie within, a node of the schema.
std::vector<Node> instances(const lyd_node* parent, const lysc_node* schema) {
    std::vector<Node> found;
    for (lyd_node* child = lyd_child(parent); child; child = child->next)
        if (descends_from(child->schema, schema) && Node(child).is_given())
            found.emplace_back(child);
    return found;
}

void check_count(lyd_node* parent, const lysc_node* schema, uint32_t min, uint32_t max, Problems& problems) {
    const auto entries = instances(parent, schema);
    if (entries.size() < min)
        problems.add_missing(parent, fmt::format("'{}' is missing or empty", schema->name),
                             fmt::format("give it at least {} entry", min));
    if (entries.size() > max)
        problems.add(entries[max], fmt::format("'{}' has more than {} entries", schema->name, max),
                     "remove some");
}

void check_children(lyd_node* parent, const lysc_node* schema, Problems& problems);

void check_choice(lyd_node* parent, const lysc_node* choice, Problems& problems) {
    std::vector<std::string> names;
    Node chosen;
    for (const lysc_node* option = lysc_node_child(choice); option; option = option->next) {
        names.emplace_back(lysc_node_child(option)->name);
        const auto given = instances(parent, option);
        if (given.empty())
            continue;
        if (chosen)
            problems.add(given[0],
                         fmt::format("'{}' and '{}' exclude each other", chosen.name(), given[0].name()),
                         "keep one");
        chosen = given[0];
        check_children(parent, option, problems);
    }
    if (!chosen && choice->flags & LYS_MAND_TRUE)
        problems.add_missing(parent, fmt::format("no {} is given", choice->name),
                             "add one of " + join(names, ", "));
}

void check_children(lyd_node* parent, const lysc_node* schema, Problems& problems) {
    for (const lysc_node* child = lysc_node_child(schema); child; child = child->next) {
        if (!(child->flags & LYS_CONFIG_W))
            continue;
        if (child->nodetype == LYS_CHOICE) {
            check_choice(parent, child, problems);
        } else if (child->nodetype == LYS_LIST) {
            const auto* list = reinterpret_cast<const lysc_node_list*>(child);
            check_count(parent, child, list->min, list->max, problems);
        } else if (child->nodetype == LYS_LEAFLIST) {
            const auto* list = reinterpret_cast<const lysc_node_leaflist*>(child);
            check_count(parent, child, list->min, list->max, problems);
        } else if (child->nodetype == LYS_LEAF && child->flags & LYS_MAND_TRUE &&
                   instances(parent, child).empty()) {
            problems.add_missing(parent, fmt::format("'{}' is missing", child->name), "add it");
        }
    }
}

// "derived-from-or-self(../a, 'm:b')" reads better as "a is b".
std::string readable_condition(std::string condition) {
    static const std::regex negated(R"(not\(derived-from-or-self\(([^,]*), '[^:]*:([^']*)'\)\))");
    static const std::regex derived(R"(derived-from-or-self\(([^,]*), '[^:]*:([^']*)'\))");
    static const std::regex noise(R"(\.\./|[\w-]+:)");
    static const std::regex spaces(R"(\s+)");
    condition = std::regex_replace(condition, negated, "$1 is not $2");
    condition = std::regex_replace(condition, derived, "$1 is $2");
    return std::regex_replace(std::regex_replace(condition, noise, ""), spaces, " ");
}

// Whether an error nearby may have removed what a condition or a reference looks at.
bool near_incomplete(Node node, const Problems& problems) {
    for (; node; node = node.parent()) {
        if (problems.is_incomplete(node))
            return true;
        if (node.raw()->schema->nodetype != LYS_LIST)
            continue;
        for (lyd_node* child = lyd_child(node.raw()); child; child = child->next)
            if (problems.is_incomplete(child))
                return true;
        break;
    }
    return false;
}

bool check_when(lyd_node* node, Problems& problems) {
    for (const lysc_when* when : items(lysc_node_when(node->schema))) {
        const char* condition = lyxp_get_expr(when->cond);
        const lyd_node* from = when->context == node->schema ? node : lyd_parent(node);
        ly_bool holds = 1;
        lyd_eval_xpath3(from, node->schema->module, condition, LY_VALUE_SCHEMA_RESOLVED, when->prefixes,
                        nullptr, &holds);
        if (holds)
            continue;
        if (!near_incomplete(lyd_parent(node), problems))
            problems.add(
                node,
                fmt::format("'{}' applies only when {}", node->schema->name, readable_condition(condition)),
                "remove it, or change that");
        return false;
    }
    return true;
}

void check_reference(lyd_node* node, Problems& problems) {
    const lysc_type* type = reinterpret_cast<const lysc_node_leaf*>(node->schema)->type;
    const auto value = Node(node).text();
    if (type->basetype != LY_TYPE_LEAFREF || near_incomplete(node, problems) ||
        lyd_value_validate(nullptr, node->schema, value.data(), value.size(), node, nullptr, nullptr) ==
            LY_SUCCESS)
        return;
    const auto target =
        readable_condition(lyxp_get_expr(reinterpret_cast<const lysc_type_leafref*>(type)->path));
    problems.add(node, fmt::format("{} {} matches no {}", node->schema->name, in_quotes(value), target),
                 "make the two agree");
}

void check_nodes(lyd_node* node, Problems& problems) {
    for (; node; node = node->next) {
        if (Node(node).is_given() && !check_when(node, problems)) {
            Node(node).parent()[node->schema->name].accept(); // or it is also reported as not acted on
        } else if (node->schema->nodetype & LYD_NODE_TERM) {
            check_reference(node, problems);
        } else {
            check_children(node, node->schema, problems);
            check_nodes(lyd_child(node), problems);
        }
    }
}

} // namespace

void explain_constraints(Tree& tree, Problems& problems) {
    tree.add_defaults();
    check_nodes(tree.first(), problems);
}

} // namespace srv6::yang
