// SPDX-License-Identifier: Apache-2.0
// YANG data trees and their nodes, over libyang.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

struct lyd_node;
struct lysc_node;

namespace srv6::yang {

// A view of a data node, which may be absent. Reading through an absent node gives empty results.
// Names need a module prefix only where they are ambiguous.
class Node {
public:
    Node(lyd_node* node = nullptr) : node_(node) {} // NOLINT(google-explicit-constructor)

    explicit operator bool() const { return node_ != nullptr; }
    lyd_node* raw() const { return node_; }

    // Both mark what they return as read; see Tree::unread().
    Node operator[](std::string_view name) const;
    std::vector<Node> entries(std::string_view name) const;
    Node parent() const;
    // Marks everything below as read.
    void accept() const;

    std::string_view name() const;
    // With its module, as RFC 7951 has it at the top of a document.
    std::string qualified_name() const;
    bool has_children() const;
    std::string path() const;
    // False for a node that only a default put there.
    bool is_given() const;
    std::string_view text() const;
    // An identity's name, without its module.
    std::string_view identity() const;
    uint32_t number(uint32_t fallback = 0) const;
    bool is_true() const { return text() == "true"; }

    // The byte in the source that it came from.
    std::optional<uint32_t> offset() const;
    void set_offset(uint32_t offset) const;

    // These build state. They throw if the schema does not allow it.
    Node container(std::string_view name) const;
    Node add_entry(std::string_view name, std::initializer_list<std::string> keys) const;
    // `json` is an array of entries.
    void add_entries(std::string_view name, std::string_view json) const;
    void set(std::string_view name, const std::string& value) const;
    void set(std::string_view name, uint64_t value) const { set(name, std::to_string(value)); }
    void set_flag(std::string_view name, bool value) const { set(name, value ? "true" : "false"); }

    // The child with this schema and, for a list or leaf-list, these canonical keys.
    Node find(const lysc_node* schema, std::span<const std::string> keys) const;
    // Takes it out of its parent, and frees it.
    void remove() const;
    // Removes what lies more than `levels` below, keys aside.
    void limit_depth(unsigned levels) const;

    // RFC 7951, without the defaults that were not given.
    std::string to_json() const;

private:
    lyd_node* node_;
};

// Owns a data tree: the top-level nodes and all below them.
class Tree {
public:
    Tree() = default;
    explicit Tree(lyd_node* first) : first_(first) {}
    Tree(Tree&& other) noexcept;
    Tree& operator=(Tree&& other) noexcept;
    ~Tree();

    // Strict RFC 7951 config, such as to_json() wrote. Use read_document() for users' text.
    static Tree from_json(const std::string& json, std::string_view name);
    // The same, without validate().
    static Tree parse(const std::string& json, std::string_view name);
    std::string to_json() const;
    Tree copy() const;
    // Without the entries of a list, which is alone in its container.
    Tree copy_without(const lysc_node* list) const;

    Node operator[](std::string_view name) const;
    Node find(const lysc_node* schema, std::span<const std::string> keys) const;
    std::vector<Node> top_level() const;
    lyd_node* first() const { return first_; }
    // Finds or creates a top-level container.
    Node container(const lysc_node* schema);
    Node container(const char* path);
    // Takes over another tree, which has other top-level nodes.
    void append(Tree other);
    // Finds or creates /routing/segment-routing.
    Node segment_routing();

    // Adds defaults and checks the schema's constraints. Returns libyang's first complaint.
    std::optional<std::string> validate(bool with_state = false);
    void add_defaults();
    // Leaves the state, and the keys that lead to it.
    void remove_config();

    // The topmost nodes that were given, differ from their default, and that nobody has read.
    std::vector<Node> unread() const;

private:
    lyd_node* first_ = nullptr;
};

// Creates a container, leaf or list entry. Null, with libyang's error set, if a value is refused.
lyd_node* create_node(lyd_node* parent, const lysc_node* schema, std::span<const std::string> values);

} // namespace srv6::yang
