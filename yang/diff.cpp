// SPDX-License-Identifier: Apache-2.0
#include "yang/diff.h"

#include <algorithm>
#include <map>
#include <unordered_map>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/text.h"

namespace srv6::yang {
namespace {

// What belongs to an object itself: its leaves by relative name, and its list entries.
struct Contents {
    struct Value {
        std::string text;
        bool is_default = true;
    };
    std::map<std::string, Value> leaves;
    std::vector<std::pair<std::string, lyd_node*>> entries;
};

std::string short_value(const lyd_node* leaf) {
    const Node node(const_cast<lyd_node*>(leaf));
    const bool is_identity =
        reinterpret_cast<const lyd_node_term*>(leaf)->value.realtype->basetype == LY_TYPE_IDENT;
    return std::string(is_identity ? node.identity() : node.text());
}

std::string keys_of(const lyd_node* entry) {
    std::vector<std::string> keys;
    for (const lyd_node* key = lyd_child(entry); key && lysc_is_key(key->schema); key = key->next)
        keys.push_back(short_value(key));
    return join(keys, " ");
}

void append(Contents::Value& value, const std::string& text, bool is_default) {
    value.text += (value.text.empty() ? "" : ", ") + text;
    value.is_default &= is_default;
}

void gather(lyd_node* node, const std::string& prefix, Contents& contents) {
    for (; node; node = node->next) {
        const std::string name = prefix + node->schema->name;
        if (node->schema->nodetype == LYS_LIST) {
            contents.entries.emplace_back(name + " " + keys_of(node), node);
            if (lysc_is_userordered(node->schema))
                append(contents.leaves[name + " order"], keys_of(node), /*is_default=*/false);
        } else if (node->schema->nodetype == LYS_CONTAINER) {
            const bool is_root = name == "routing" || name == "segment-routing";
            gather(lyd_child(node), is_root ? "" : name + "/", contents);
        } else if (!lysc_is_key(node->schema)) {
            append(contents.leaves[name], short_value(node), lyd_is_default(node));
        }
    }
}

std::vector<Change::Leaf> compare_leaves(Contents& before, Contents& after) {
    for (const auto& [name, value] : before.leaves)
        after.leaves.try_emplace(name);
    std::vector<Change::Leaf> changed;
    for (const auto& [name, now] : after.leaves) {
        const auto& was = before.leaves[name];
        const auto shown = [is_secret = name.ends_with("authentication/key")](const std::string& text) {
            return is_secret && !text.empty() ? "(hidden)" : text;
        };
        if (was.text != now.text && !(was.is_default && now.is_default))
            changed.push_back({.name = name, .before = shown(was.text), .after = shown(now.text)});
    }
    return changed;
}

std::string title_of(lyd_node* entry) {
    const lyd_node* key = lyd_child(entry);
    const bool is_function = key && std::string_view(key->schema->name) == "function";
    return fmt::format("{} {}", entry->schema->name,
                       is_function ? fmt::format("{:#x}", Node(lyd_child(entry)).number()) : keys_of(entry));
}

void compare(Change change, lyd_node* first_before, lyd_node* first_after, std::vector<Change>& changes);

void compare_entries(const Change& parent, lyd_node* before, lyd_node* after, std::vector<Change>& changes) {
    if (before && after && lyd_compare_single(before, after, LYD_COMPARE_FULL_RECURSION) == LY_SUCCESS)
        return;
    lyd_node* entry = after ? after : before;
    auto kind = Change::Kind::modified;
    if (!before)
        kind = Change::Kind::added;
    else if (!after)
        kind = Change::Kind::removed;
    const char* separator = parent.object.empty() ? "" : ", ";
    compare({.kind = kind,
             .path = Node(entry).path(),
             .object = parent.object + separator + entry->schema->name + " " + keys_of(entry),
             .title = parent.title + separator + title_of(entry)},
            lyd_child(before), lyd_child(after), changes);
}

void compare(Change change, lyd_node* first_before, lyd_node* first_after, std::vector<Change>& changes) {
    Contents before;
    Contents after;
    gather(first_before, "", before);
    gather(first_after, "", after);
    change.leaves = compare_leaves(before, after);
    const Change parent{.object = change.object, .title = change.title};
    if (change.kind != Change::Kind::modified || !change.leaves.empty())
        changes.push_back(std::move(change));

    std::unordered_map<std::string, lyd_node*> unmatched(before.entries.begin(), before.entries.end());
    for (const auto& [name, entry] : after.entries) {
        const auto match = unmatched.extract(name);
        compare_entries(parent, match ? match.mapped() : nullptr, entry, changes);
    }
    for (const auto& [name, entry] : before.entries)
        if (unmatched.contains(name))
            compare_entries(parent, entry, nullptr, changes);
}

} // namespace

std::vector<Change> diff(const Tree& before, const Tree& after) {
    std::vector<Change> changes;
    compare({.path = "/"}, before.first(), after.first(), changes);
    return changes;
}

} // namespace srv6::yang
