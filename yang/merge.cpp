// SPDX-License-Identifier: Apache-2.0
#include "yang/merge.h"

#include <algorithm>
#include <set>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/text.h"
#include "yang/values.h"

namespace srv6::yang {
namespace {

// Whether the two lie in different cases of one choice.
bool exclude_each_other(const lysc_node* a, const lysc_node* b) {
    for (const auto* x = a->parent; x && x->nodetype & (LYS_CASE | LYS_CHOICE); x = x->parent)
        for (const auto* y = b->parent; y && y->nodetype & (LYS_CASE | LYS_CHOICE); y = y->parent)
            if (x->nodetype == LYS_CASE && x != y && x->parent == y->parent)
                return true;
    return false;
}

std::vector<lyd_node*> children_of(lyd_node* parent, const lysc_node* schema = nullptr) {
    std::vector<lyd_node*> found;
    for (lyd_node* child = lyd_child_no_keys(parent); child; child = child->next)
        if (!schema || child->schema == schema)
            found.push_back(child);
    return found;
}

// A path of segments means something only as a whole.
bool is_sequence(const lysc_node* schema) {
    return schema->nodetype == LYS_LIST && is_index(lysc_node_child(schema));
}

class Merger {
public:
    Merger(Document& document, Conflicts conflicts) : document_(document), conflicts_(conflicts) {}

    void merge_into(lyd_node* target, lyd_node* source) {
        auto& problems = document_.problems;
        if (problems.is_incomplete(source))
            problems.mark_incomplete(target);
        if (const auto offset = Node(source).offset(); offset && !Node(target).offset())
            Node(target).set_offset(*offset);
        const auto kept = conflicts_ == Conflicts::refuse ? compare_sequences(target, source) : Schemas{};
        for (lyd_node* child : children_of(source))
            if (!kept.contains(child->schema))
                merge_child(target, child);
    }

private:
    using Schemas = std::set<const lysc_node*>;

    void refuse(Node first, Node second, const std::string& what) {
        for (const auto& [here, there] : {std::pair{first, second}, {second, first}})
            document_.problems.add(
                here,
                fmt::format("{} differs from the one in {}", what,
                            locate(document_.sources, there.offset().value_or(0)).first->name),
                "make the two agree, or keep one");
    }

    // Returns the sequences that both have.
    Schemas compare_sequences(lyd_node* target, lyd_node* source) {
        Schemas seen;
        Schemas shared;
        for (const lyd_node* child : children_of(source)) {
            if (!is_sequence(child->schema) || !seen.insert(child->schema).second)
                continue;
            const auto ours = children_of(target, child->schema);
            const auto theirs = children_of(source, child->schema);
            if (ours.empty())
                continue;
            shared.insert(child->schema);
            if (!std::ranges::equal(ours, theirs, [](auto* a, auto* b) {
                    return lyd_compare_single(a, b, LYD_COMPARE_FULL_RECURSION) == LY_SUCCESS;
                }))
                refuse(ours[0], theirs[0], fmt::format("the list '{}'", child->schema->name));
        }
        return shared;
    }

    void merge_child(lyd_node* target, lyd_node* child) {
        lyd_node* present = find_counterpart(lyd_child(target), child);
        if (present && child->schema->nodetype & LYD_NODE_INNER) {
            merge_into(present, child);
            return;
        }
        if (present && Node(present).text() == Node(child).text())
            return;
        if (present && conflicts_ == Conflicts::refuse) {
            refuse(present, child, fmt::format("the value of '{}'", child->schema->name));
            return;
        }
        lyd_free_tree(present);
        // RFC 7950 7.9: a node of one case removes those of the other cases.
        if (conflicts_ == Conflicts::overwrite && child->schema->parent->nodetype == LYS_CASE)
            for (lyd_node* other : children_of(target))
                if (exclude_each_other(other->schema, child->schema))
                    lyd_free_tree(other);
        lyd_unlink_tree(child);
        lyd_insert_child(target, child);
    }

    Document& document_;
    Conflicts conflicts_;
};

} // namespace

lyd_node* find_counterpart(lyd_node* first, const lyd_node* like) {
    lyd_node* found = nullptr;
    if (like->schema->nodetype & (LYS_LIST | LYS_LEAFLIST))
        lyd_find_sibling_first(first, like, &found);
    else
        lyd_find_sibling_val(first, like->schema, nullptr, 0, &found);
    return found;
}

// Every top-level node is a container.
void merge(Document& document, Tree more, Conflicts conflicts) {
    for (lyd_node* top = more.first(); top; top = top->next)
        Merger(document, conflicts).merge_into(document.tree.container(top->schema).raw(), top);
}

} // namespace srv6::yang
