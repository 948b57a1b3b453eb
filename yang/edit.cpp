// SPDX-License-Identifier: Apache-2.0
#include "yang/edit.h"

#include <algorithm>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "yang/merge.h"

namespace srv6::yang {
namespace {

using Insert = Edit::Insert;

EditRefused nothing_there() {
    return {EditRefused::Reason::missing, "there is no data at this path"};
}

// A container without presence exists wherever its parent does.
bool exists(const Tree& tree, ResourcePath path) {
    while (!path.empty() && lysc_is_np_cont(path.back().schema))
        path.pop_back();
    return path.empty() || find_resource(tree, path);
}

Node create_path(Tree& tree, const ResourcePath& path) {
    Node node;
    for (const auto& step : path) {
        node = node ? create_node(node.raw(), step.schema, step.keys) : tree.container(step.schema);
        if (!node)
            throw nothing_there();
    }
    return node;
}

Step step_to(const lyd_node* node) {
    Step step{node->schema};
    if (node->schema->nodetype == LYS_LEAFLIST)
        step.keys.emplace_back(lyd_get_value(node));
    for (const lyd_node* key = lyd_child(node); key && lysc_is_key(key->schema); key = key->next)
        step.keys.emplace_back(lyd_get_value(key));
    return step;
}

// The body must hold one node. Returns the path to it.
ResourcePath read_body(Document& document, Source body, ResourcePath parent_path, Tree& into) {
    const Node parent = create_path(into, parent_path);
    read_members(document, std::move(body), into, parent);
    document.throw_if_invalid();
    const lyd_node* node = parent ? lyd_child_no_keys(parent.raw()) : into.first();
    if (!node || node->next)
        throw Error(Error::Kind::usage, "the body must hold exactly one resource");
    parent_path.push_back(step_to(node));
    return parent_path;
}

void empty_out(Node node) {
    while (lyd_node* child = lyd_child_no_keys(node.raw()))
        lyd_free_tree(child);
}

void put_in_place(const Tree& tree, Node node, const Edit& edit) {
    const bool needs_point = edit.insert == Insert::before || edit.insert == Insert::after;
    if (needs_point == edit.point.empty())
        throw Error(Error::Kind::usage,
                    "'point' goes with insert=before and insert=after, and only with them");
    if (edit.insert == Insert::anywhere)
        return;
    if (!lysc_is_userordered(node.raw()->schema))
        throw Error(Error::Kind::usage, "'insert' is for lists that are ordered by the user");
    const auto entries = node.parent().entries(node.name());
    Node point;
    if (needs_point)
        point = find_resource(tree, edit.point);
    else
        point = edit.insert == Insert::first ? entries.front() : entries.back();
    if (std::ranges::count(entries, point.raw(), &Node::raw) == 0)
        throw Error(Error::Kind::usage, "'point' is no entry of this list");
    if (point.raw() == node.raw())
        return;
    if (edit.insert == Insert::first || edit.insert == Insert::before)
        lyd_insert_before(point.raw(), node.raw());
    else
        lyd_insert_after(point.raw(), node.raw());
}

void remove_resource(Tree& tree, const ResourcePath& path) {
    const Node node = find_resource(tree, path);
    if (!exists(tree, path))
        throw nothing_there();
    if (node.parent())
        lyd_free_tree(node.raw());
    else
        empty_out(node); // the tree may point at a top-level node, so that stays
}

// Returns the path of what it created, if anything.
std::string write_resource(Document& document, Edit& edit) {
    auto parent = edit.target;
    if (edit.kind != Edit::Kind::create)
        parent.pop_back();
    else if (!parent.empty() && parent.back().schema->nodetype & LYD_NODE_TERM)
        throw Error(Error::Kind::usage, "a leaf has no children; use PUT");
    if (!exists(document.tree, edit.kind == Edit::Kind::merge ? edit.target : parent))
        throw nothing_there();

    Tree given;
    const auto path = read_body(document, std::move(edit.body), parent, given);
    if (edit.kind != Edit::Kind::create &&
        (path.back().schema != edit.target.back().schema || path.back().keys != edit.target.back().keys))
        throw Error(Error::Kind::usage,
                    "the body must hold the resource that the path names, with the same keys");
    const Node before = find_resource(document.tree, path);
    if (before && edit.kind == Edit::Kind::create)
        throw EditRefused(EditRefused::Reason::exists, "this resource exists; use PUT or PATCH");
    if (edit.kind == Edit::Kind::replace)
        empty_out(before); // and not removed, so that an entry keeps its position
    merge(document, std::move(given), Conflicts::overwrite);
    const Node after = find_resource(document.tree, path);
    put_in_place(document.tree, after, edit);
    return before ? "" : resource_path(after);
}

} // namespace

Edited apply_edit(const std::string& config, Edit edit) {
    Edited edited;
    auto& document = edited.document;
    if (edit.target.empty() && edit.kind == Edit::Kind::replace)
        return {read_document(std::move(edit.body))};
    document.tree = Tree::parse(config, "the stored config");
    if (edit.kind == Edit::Kind::remove) {
        document.sources.push_back({edit.body.name});
        remove_resource(document.tree, edit.target);
    } else if (edit.target.empty() && edit.kind == Edit::Kind::merge) {
        Tree given;
        read_members(document, std::move(edit.body), given);
        merge(document, std::move(given), Conflicts::overwrite);
    } else {
        edited.created = write_resource(document, edit);
    }
    document.check_constraints();
    return edited;
}

void replace(Tree& tree, const Replacement& replacement) {
    Edit edit{.kind = Edit::Kind::replace,
              .target = parse_resource_path(replacement.path),
              .body = {"a stored edit", replacement.json}};
    if (replacement.json.empty()) {
        remove_resource(tree, edit.target);
        return;
    }
    Document document{.tree = std::move(tree)};
    write_resource(document, edit);
    tree = std::move(document.tree);
}

bool is_editable(const ResourcePath& path) {
    return path.empty() || (path.back().schema->flags & LYS_CONFIG_W && !lysc_is_key(path.back().schema) &&
                            !is_whole_list(path));
}

} // namespace srv6::yang
