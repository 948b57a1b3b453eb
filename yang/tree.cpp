// SPDX-License-Identifier: Apache-2.0
#include "yang/tree.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <utility>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/error.h"
#include "common/json_stream.h"
#include "common/text.h"
#include "yang/schema.h"

namespace srv6::yang {
namespace {

// The lowest bit of a node's `priv` says whether it was read. The bits above hold its offset plus 1, or 0 if
// it has none.
constexpr uintptr_t was_read = 1;
constexpr unsigned offset_shift = 1;

uintptr_t marks(const lyd_node* node) {
    return reinterpret_cast<uintptr_t>(node->priv);
}

void set_marks(lyd_node* node, uintptr_t value) {
    node->priv = reinterpret_cast<void*>(value); // NOLINT(performance-no-int-to-ptr)
}

lyd_node* read_first(lyd_node* node, std::string_view name) {
    while (node && name != node->schema->name)
        node = node->next;
    if (node)
        set_marks(node, marks(node) | was_read);
    return node;
}

std::string take_string(char* text) {
    const std::unique_ptr<char, void (*)(void*)> owner(text, free);
    return text ? text : "";
}

std::string print(const lyd_node* node, uint32_t options) {
    char* text = nullptr;
    if (lyd_print_mem(&text, node, LYD_JSON, options | LYD_PRINT_SHRINK) != LY_SUCCESS)
        throw Error(Error::Kind::failed, "cannot print a YANG tree: " + take_libyang_error());
    return take_string(text);
}

lyd_node* add_child(lyd_node* parent, std::string_view name, std::span<const std::string> values) {
    const auto matches = schema_matches(parent->schema, name);
    lyd_node* node = matches.size() == 1 ? create_node(parent, matches[0], values) : nullptr;
    if (!node)
        throw Error(Error::Kind::failed,
                    fmt::format("cannot add {} to {}: {}", name, Node(parent).path(),
                                matches.empty() ? "no such node" : take_libyang_error()));
    return node;
}

void collect_unread(lyd_node* node, std::vector<Node>& found) {
    for (; node; node = node->next) {
        if (node->flags & LYD_DEFAULT || lysc_is_key(node->schema) || lyd_is_default(node))
            continue;
        if (marks(node) & was_read || lysc_is_np_cont(node->schema))
            collect_unread(lyd_child(node), found);
        else
            found.emplace_back(node);
    }
}

bool has_key_values(lyd_node* key, std::span<const std::string> values) {
    for (const auto& value : values) {
        if (Node(key).text() != value)
            return false;
        key = key->next;
    }
    return true;
}

lyd_node* find_sibling(lyd_node* node, const lysc_node* schema, std::span<const std::string> keys) {
    // libyang can look an entry up by its hash, if the key can be quoted in a predicate.
    if (keys.size() == 1 && schema->nodetype == LYS_LIST && keys[0].find('\'') == std::string::npos) {
        const auto predicate = fmt::format("[{}='{}']", lysc_node_child(schema)->name, keys[0]);
        if (lyd_node* found = nullptr;
            lyd_find_sibling_val(node, schema, predicate.c_str(), 0, &found) != LY_EVALID)
            return found;
    }
    for (; node; node = node->next) {
        if (node->schema != schema)
            continue;
        lyd_node* key = schema->nodetype == LYS_LIST ? lyd_child(node) : node;
        if (has_key_values(key, keys))
            return node;
    }
    return nullptr;
}

lyd_node* copy_but_list(const lyd_node* node, lyd_node* parent, const lysc_node* list) {
    const lysc_node* ancestor = list;
    while (ancestor && ancestor != node->schema)
        ancestor = ancestor->parent;
    lyd_node* copy = nullptr;
    if (lyd_dup_single(node, reinterpret_cast<lyd_node_inner*>(parent),
                       LYD_DUP_WITH_FLAGS | (ancestor ? 0 : LYD_DUP_RECURSIVE), &copy) != LY_SUCCESS)
        throw Error::system("copy", "a YANG tree", ENOMEM);
    if (ancestor && ancestor != list->parent)
        for (const lyd_node* child = lyd_child_no_keys(node); child; child = child->next)
            copy_but_list(child, copy, list);
    return copy;
}

// Frees the siblings that neither are nor hold state, keys aside. Returns the first that is left.
lyd_node* keep_state(lyd_node* first, bool& any_state) {
    for (lyd_node *node = first, *next = nullptr; node; node = next) {
        next = node->next;
        bool has_state = node->schema->flags & LYS_CONFIG_R;
        if (!has_state)
            keep_state(lyd_child(node), has_state);
        any_state |= has_state;
        if (has_state || lysc_is_key(node->schema))
            continue;
        if (node == first)
            first = next;
        lyd_free_tree(node);
    }
    return first;
}

} // namespace

lyd_node* create_node(lyd_node* parent, const lysc_node* schema, std::span<const std::string> values) {
    std::array<const char*, 5> text{}; // no list has more keys
    for (size_t i = 0; i < values.size(); i++)
        text.at(i) = values[i].c_str();
    lyd_node* node = nullptr;
    if (schema->nodetype == LYS_LIST)
        lyd_new_list(parent, schema->module, schema->name, 0, &node, text[0], text[1], text[2], text[3],
                     text[4]);
    else if (schema->nodetype & LYD_NODE_TERM)
        lyd_new_term(parent, schema->module, schema->name, text[0], 0, &node);
    else
        lyd_new_inner(parent, schema->module, schema->name, 0, &node);
    return node;
}

Node Node::operator[](std::string_view name) const {
    return read_first(lyd_child(node_), name);
}

std::vector<Node> Node::entries(std::string_view name) const {
    std::vector<Node> found;
    for (lyd_node* node = read_first(lyd_child(node_), name); node; node = read_first(node->next, name))
        found.emplace_back(node);
    return found;
}

Node Node::parent() const {
    return lyd_parent(node_);
}

void Node::accept() const {
    for (lyd_node* child = lyd_child(node_); child; child = child->next) {
        set_marks(child, marks(child) | was_read);
        Node(child).accept();
    }
}

std::string_view Node::name() const {
    return node_ ? node_->schema->name : "";
}

std::string Node::qualified_name() const {
    return fmt::format("{}:{}", node_->schema->module->name, name());
}

bool Node::has_children() const {
    return lyd_child(node_) != nullptr;
}

std::string Node::path() const {
    return node_ ? take_string(lyd_path(node_, LYD_PATH_STD, nullptr, 0)) : "";
}

bool Node::is_given() const {
    return node_ && !(node_->flags & LYD_DEFAULT);
}

std::string_view Node::text() const {
    const char* value = lyd_get_value(node_);
    return value ? value : "";
}

std::string_view Node::identity() const {
    return without_module(text());
}

uint32_t Node::number(uint32_t fallback) const {
    const auto digits = text();
    std::from_chars(digits.begin(), digits.end(), fallback);
    return fallback;
}

std::optional<uint32_t> Node::offset() const {
    if (!node_ || marks(node_) >> offset_shift == 0)
        return std::nullopt;
    return (marks(node_) >> offset_shift) - 1;
}

void Node::set_offset(uint32_t offset) const {
    set_marks(node_, (uintptr_t{offset} + 1) << offset_shift);
}

Node Node::container(std::string_view name) const {
    const Node present = (*this)[name];
    return present ? present : add_child(node_, name, {});
}

Node Node::add_entry(std::string_view name, std::initializer_list<std::string> keys) const {
    return add_child(node_, name, keys);
}

void Node::add_entries(std::string_view name, std::string_view json) const {
    const auto text = json_object(fmt::format("{}:{}", node_->schema->module->name, name), json);
    ly_in* input = nullptr;
    ly_in_new_memory(text.c_str(), &input);
    const auto result =
        lyd_parse_data(context(), node_, input, LYD_JSON, LYD_PARSE_ONLY | LYD_PARSE_STRICT, 0, nullptr);
    ly_in_free(input, 0);
    if (result != LY_SUCCESS)
        throw Error(Error::Kind::failed,
                    fmt::format("cannot add {} to {}: {}", name, path(), take_libyang_error()));
}

void Node::set(std::string_view name, const std::string& value) const {
    add_child(node_, name, {&value, 1});
}

void Node::remove() const {
    lyd_free_tree(node_);
}

Node Node::find(const lysc_node* schema, std::span<const std::string> keys) const {
    return find_sibling(lyd_child(node_), schema, keys);
}

void Node::limit_depth(unsigned levels) const {
    const uint32_t flags = node_->flags;
    for (lyd_node *child = lyd_child_no_keys(node_), *next = nullptr; child; child = next) {
        next = child->next;
        if (levels == 0)
            lyd_free_tree(child);
        else
            Node(child).limit_depth(levels - 1);
    }
    node_->flags = flags; // an emptied container would count as a default, and not be printed
}

std::string Node::to_json() const {
    // RFC 8040 3.5.4: a default is shown if it is the very thing asked for.
    const uint32_t flags = std::exchange(node_->flags, node_->flags & ~LYD_DEFAULT);
    auto json = print(node_, 0);
    node_->flags = flags;
    return json;
}

Tree::Tree(Tree&& other) noexcept : first_(std::exchange(other.first_, nullptr)) {}

Tree& Tree::operator=(Tree&& other) noexcept {
    std::swap(first_, other.first_);
    return *this;
}

Tree::~Tree() {
    lyd_free_all(first_);
}

Tree Tree::parse(const std::string& json, std::string_view name) {
    Tree tree;
    if (lyd_parse_data_mem(context(), json.c_str(), LYD_JSON, LYD_PARSE_ONLY | LYD_PARSE_STRICT, 0,
                           &tree.first_) != LY_SUCCESS)
        throw Error(Error::Kind::failed, fmt::format("cannot read {}: {}", name, take_libyang_error()));
    return tree;
}

// Parsing and validating in one call makes libyang 2.1.30 read freed memory.
Tree Tree::from_json(const std::string& json, std::string_view name) {
    auto tree = parse(json, name);
    if (const auto complaint = tree.validate())
        throw Error(Error::Kind::failed, fmt::format("cannot read {}: {}", name, *complaint));
    return tree;
}

std::string Tree::to_json() const {
    return print(first_, LYD_PRINT_WITHSIBLINGS);
}

Tree Tree::copy() const {
    Tree tree;
    if (first_ &&
        lyd_dup_siblings(first_, nullptr, LYD_DUP_RECURSIVE | LYD_DUP_WITH_FLAGS, &tree.first_) != LY_SUCCESS)
        throw Error::system("copy", "a YANG tree", ENOMEM);
    return tree;
}

Tree Tree::copy_without(const lysc_node* list) const {
    Tree tree;
    for (const lyd_node* node = first_; node; node = node->next)
        tree.append(Tree(copy_but_list(node, nullptr, list)));
    return tree;
}

Node Tree::operator[](std::string_view name) const {
    return read_first(first_, name);
}

Node Tree::find(const lysc_node* schema, std::span<const std::string> keys) const {
    return find_sibling(first_, schema, keys);
}

std::vector<Node> Tree::top_level() const {
    std::vector<Node> nodes;
    for (lyd_node* node = first_; node; node = node->next)
        nodes.emplace_back(node);
    return nodes;
}

Node Tree::container(const lysc_node* schema) {
    if (const Node present = find(schema, {}))
        return present;
    lyd_node* node = create_node(nullptr, schema, {});
    lyd_insert_sibling(first_, node, &first_);
    return node;
}

Node Tree::container(const char* path) {
    return container(schema_node(path));
}

void Tree::append(Tree other) {
    if (other.first_)
        lyd_insert_sibling(first_, std::exchange(other.first_, nullptr), &first_);
}

Node Tree::segment_routing() {
    return container("/ietf-routing:routing").container("segment-routing");
}

std::optional<std::string> Tree::validate(bool with_state) {
    const uint32_t options = LYD_VALIDATE_PRESENT | (with_state ? 0 : LYD_VALIDATE_NO_STATE);
    if (!first_ || lyd_validate_all(&first_, context(), options, nullptr) == LY_SUCCESS)
        return std::nullopt;
    return take_libyang_error();
}

void Tree::add_defaults() {
    for (lyd_node* node = first_; node; node = node->next)
        lyd_new_implicit_tree(node, LYD_IMPLICIT_NO_STATE, nullptr);
}

void Tree::remove_config() {
    bool any_state = false;
    first_ = keep_state(first_, any_state);
}

std::vector<Node> Tree::unread() const {
    std::vector<Node> found;
    collect_unread(first_, found);
    return found;
}

} // namespace srv6::yang
