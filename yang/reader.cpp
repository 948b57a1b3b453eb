// SPDX-License-Identifier: Apache-2.0
#include "yang/reader.h"

#include <algorithm>
#include <array>
#include <set>

#include <fmt/core.h>
#include <libyang/libyang.h>

#include "common/text.h"
#include "yang/constraints.h"
#include "yang/merge.h"
#include "yang/schema.h"
#include "yang/synonyms.h"
#include "yang/syntax.h"
#include "yang/values.h"

namespace srv6::yang {
namespace {

using Id = Syntax::Id;
using Kind = Syntax::Kind;

// A key of a mapping, resolved in the schema, and its value.
struct Field {
    const lysc_node* schema;
    Id key;
    Id value;
};

bool is_writable(const lysc_node* node) {
    return node->flags & (LYS_CONFIG_W | LYS_IS_INPUT);
}

class Reader {
public:
    // `base` is where the source starts among the document's offsets.
    Reader(const Syntax& syntax, size_t base, Tree& tree, Problems& problems)
        : syntax_(syntax), base_(base), tree_(tree), problems_(problems) {}

    void read_below(Node parent, Id mapping) {
        const lysc_node* schema = parent.raw()->schema;
        if (expect_mapping(parent, nullptr, mapping))
            for (const auto& child : resolve(parent, {&schema, 1}, mapping))
                read_field(parent, child);
    }

    void read_top(Id root) {
        if (!expect_mapping(nullptr, nullptr, root))
            return;
        // RFC 8040 3.3.1 wraps a whole datastore.
        if (const auto members = syntax_.members(root);
            members.size() == 1 && syntax_.text(members[0].key) == "ietf-restconf:data") {
            read_top(members[0].value);
            return;
        }
        const auto parents = top_level_parents();
        for (const auto& field : resolve(nullptr, parents, root))
            read_field(implied_parent(field.schema), field);
    }

private:
    // Finds or creates the container that a name at the top level of a document belongs in, if any.
    Node implied_parent(const lysc_node* schema) {
        const auto* parent = lysc_data_parent(schema);
        if (!parent)
            return {};
        if (parent == top_parents_[segment_routing_place])
            return tree_.segment_routing();
        return tree_.container(parent);
    }

    uint32_t offset_of(Id id) const { return base_ + syntax_[id].offset; }

    void fail(Node parent, const lysc_node* schema, Id at, std::string cause, std::string fix) {
        const auto path = parent.path() + (schema ? fmt::format("/{}", schema->name) : "");
        problems_.add_at(offset_of(at), path.empty() ? "/" : path, std::move(cause), std::move(fix));
        problems_.mark_incomplete(parent);
    }

    // To YAML, "- fc00::" is a mapping with the key "fc00:".
    bool refuse_unquoted_address(Node parent, const lysc_node* schema, Id value) {
        const auto members = syntax_.members(value);
        if (members.size() != 1 || !syntax_.text(members[0].key).ends_with(':'))
            return false;
        fail(parent, schema, members[0].key, unquoted_address_cause,
             fmt::format("quote it: \"{}:\"", syntax_.text(members[0].key)));
        return true;
    }

    bool expect_mapping(Node parent, const lysc_node* schema, Id value) {
        if (syntax_[value].kind == Kind::mapping || syntax_[value].kind == Kind::null)
            return true;
        fail(parent, schema, value,
             fmt::format("{} must be a mapping, not {}", schema ? in_quotes(schema->name) : "the document",
                         syntax_[value].kind == Kind::scalar ? in_quotes(syntax_.text(value)) : "a list"),
             "write 'name: value' pairs");
        return false;
    }

    std::string advise_on_unknown(std::span<const lysc_node* const> parents, std::string_view name) {
        std::vector<std::string> names;
        for (const auto* parent : parents)
            for (const auto* child : schema_children(parent))
                if (is_writable(child))
                    names.push_back(name.find(':') == std::string_view::npos
                                        ? child->name
                                        : fmt::format("{}:{}", child->module->name, child->name));
        return names.empty() ? "remove it" : fmt::format("did you mean '{}'?", meant_by(name, names));
    }

    // `list` is the entry's schema while the entry itself cannot exist yet.
    std::vector<Field> resolve(Node parent, std::span<const lysc_node* const> parents, Id mapping,
                               const lysc_node* list = nullptr) {
        std::vector<Field> fields;
        for (const auto& [key, value] : syntax_.members(mapping)) {
            if (problems_.is_full())
                break;
            const auto name = syntax_.text(key);
            std::vector<const lysc_node*> matches;
            for (const auto* candidate : parents)
                if (matches.empty())
                    matches = schema_matches(candidate, name);
            if (matches.empty())
                fail(parent, list, key, fmt::format("unknown name {}", in_quotes(name)),
                     advise_on_unknown(parents, name));
            else if (matches.size() > 1)
                fail(parent, list, key, fmt::format("{} is ambiguous", in_quotes(name)),
                     fmt::format("write {}:{} or {}:{}", matches[0]->module->name, name,
                                 matches[1]->module->name, name));
            else if (!is_writable(matches[0]))
                fail(parent, list, key, fmt::format("{} is state, not configuration", in_quotes(name)),
                     "remove it");
            else if (std::ranges::count(fields, matches[0], &Field::schema) > 0 ||
                     is_second_at_top(matches[0]))
                fail(parent, list, key, fmt::format("duplicate key {}", in_quotes(name)),
                     "keep one, or merge the two");
            else
                fields.push_back({matches[0], key, value});
        }
        return fields;
    }

    // A node that may stand at the top level may also stand in its own place, but not in both.
    bool is_second_at_top(const lysc_node* schema) {
        return std::ranges::count(top_parents_, lysc_data_parent(schema)) > 0 &&
               !seen_at_top_.insert(schema).second;
    }

    std::optional<std::string> value_text(Node parent, const lysc_node* leaf, const Field& field) {
        const Kind kind = syntax_[field.value].kind;
        std::string text(syntax_.text(field.value));
        if (kind == Kind::null && text.empty()) {
            fail(parent, leaf, field.key, fmt::format("'{}' has no value", leaf->name),
                 "give it one, or remove it");
            return std::nullopt;
        }
        if (Syntax::is_collection(kind)) {
            if (!refuse_unquoted_address(parent, leaf, field.value))
                fail(parent, leaf, field.value, fmt::format("'{}' must be a single value", leaf->name),
                     "remove the brackets or the nested lines");
            return std::nullopt;
        }
        if (const auto bad = normalize_value(leaf, text)) {
            fail(parent, leaf, field.value, bad->cause, bad->fix);
            return std::nullopt;
        }
        return text;
    }

    bool refuse_value(Node parent, const Field& field, const std::string& text) {
        const auto bad = check_value(field.schema, text, syntax_.text(field.value));
        if (bad)
            fail(parent, field.schema, field.value, bad->cause, bad->fix);
        return bad.has_value();
    }

    // Removes the entry if an earlier one has its keys.
    bool refuse_duplicate(Node parent, lyd_node* entry, std::span<const std::string> keys, Id at) {
        if (entry_keys_.back().insert(join(keys, "\n")).second)
            return false;
        problems_.add_at(
            offset_of(at), Node(entry).path(),
            fmt::format("duplicate '{}' entry {}", entry->schema->name, in_quotes(join(keys, " "))),
            "keep one, or make them differ");
        problems_.mark_incomplete(parent);
        lyd_free_tree(entry);
        return true;
    }

    void read_leaf(Node parent, const Field& field) {
        const auto text = value_text(parent, field.schema, field);
        if (!text)
            return;
        const Node leaf = create_node(parent.raw(), field.schema, {&*text, 1});
        if (!leaf) {
            if (!refuse_value(parent, field, *text))
                fail(parent, field.schema, field.value, take_libyang_error(), "");
            return;
        }
        leaf.set_offset(offset_of(field.value));
        if (field.schema->nodetype == LYS_LEAFLIST)
            refuse_duplicate(parent, leaf.raw(), std::array{std::string(leaf.text())}, field.value);
    }

    std::optional<std::vector<std::string>> key_values(Node parent, const lysc_node* list, Id entry,
                                                       std::span<const Field> fields, size_t position) {
        std::vector<std::string> keys;
        for (const auto* key = lysc_node_child(list); lysc_is_key(key); key = key->next) {
            const auto field = std::ranges::find(fields, key, &Field::schema);
            std::optional<std::string> text;
            if (field != fields.end())
                text = value_text(parent, key, *field);
            else if (is_index(key))
                text = std::to_string(position);
            else if (fields.size() == syntax_.members(entry).size()) // else a refused name may be the key
                fail(parent, list, entry, fmt::format("this '{}' entry has no '{}'", list->name, key->name),
                     "add it");
            if (!text ||
                refuse_value(parent, field != fields.end() ? *field : Field{key, entry, entry}, *text))
                return std::nullopt;
            keys.push_back(std::move(*text));
        }
        return keys;
    }

    void read_entry(Node parent, const lysc_node* list, Id entry, size_t position) {
        std::vector<Field> fields;
        const auto* sole = syntax_[entry].kind == Kind::scalar ? sole_required_leaf(list) : nullptr;
        if (sole)
            fields.push_back({sole, entry, entry});
        else if (refuse_unquoted_address(parent, list, entry) || !expect_mapping(parent, list, entry))
            return;
        else
            fields = resolve(parent, {&list, 1}, entry, list);

        auto keys = key_values(parent, list, entry, fields, position);
        const Node node = keys ? create_node(parent.raw(), list, *keys) : nullptr;
        if (!keys || !node)
            return;
        node.set_offset(offset_of(entry));
        lyd_node* key = lyd_child(node.raw());
        for (auto& text : *keys) {
            text = Node(key).text();
            if (const auto field = std::ranges::find(fields, key->schema, &Field::schema);
                field != fields.end())
                Node(key).set_offset(offset_of(field->value));
            key = key->next;
        }
        if (refuse_duplicate(parent, node.raw(), *keys, entry))
            return;
        // A mapping has two items for each member.
        if (!sole && fields.size() != syntax_[entry].size / 2)
            problems_.mark_incomplete(node);
        for (const auto& field : fields)
            if (!lysc_is_key(field.schema))
                read_field(node, field);
    }

    void read_list(Node parent, const Field& field) {
        const Kind kind = syntax_[field.value].kind;
        const bool of_leaves = field.schema->nodetype == LYS_LEAFLIST;
        if (kind == Kind::mapping || (kind == Kind::scalar && !of_leaves)) {
            fail(parent, field.schema, field.value, fmt::format("'{}' must be a list", field.schema->name),
                 "start each entry with '- ', or put them in [ ]");
            return;
        }
        entry_keys_.emplace_back();
        size_t position = 0;
        for (const Id item : kind == Kind::scalar ? std::vector{field.value} : syntax_.items(field.value)) {
            if (problems_.is_full())
                break;
            position++;
            if (of_leaves)
                read_leaf(parent, {field.schema, item, item});
            else
                read_entry(parent, field.schema, item, position);
        }
        entry_keys_.pop_back();
    }

    void read_container(Node parent, const Field& field) {
        if (!expect_mapping(parent, field.schema, field.value))
            return;
        Node node;
        if (!parent)
            node = tree_.container(field.schema);
        else if (field.schema == top_parents_[segment_routing_place])
            node = tree_.segment_routing();
        else
            node = create_node(parent.raw(), field.schema, {});
        node.set_offset(offset_of(field.key));
        read_below(node, field.value);
    }

    void read_field(Node parent, const Field& field) {
        if (field.schema->nodetype == LYS_LEAF)
            read_leaf(parent, field);
        else if (field.schema->nodetype == LYS_CONTAINER)
            read_container(parent, field);
        else
            read_list(parent, field);
    }

    const Syntax& syntax_;
    size_t base_;
    Tree& tree_;
    Problems& problems_;
    const std::array<const lysc_node*, 3> top_parents_ = top_level_parents();
    std::set<const lysc_node*> seen_at_top_;
    std::vector<std::unordered_set<std::string>> entry_keys_; // of each list being read
};

// JSON is nearly a subset of YAML, but its own parser is several times faster.
Syntax parse(const Source& source) {
    const auto first = source.text.find_first_not_of(" \t\n");
    if (first == std::string::npos || source.text[first] != '{')
        return parse_yaml(source.text);
    try {
        return parse_json(source.text);
    } catch (const SyntaxError& json_error) {
        if (source.name.ends_with(".json"))
            throw;
        try {
            return parse_yaml(source.text);
        } catch (const SyntaxError& yaml_error) {
            throw yaml_error.offset > json_error.offset ? yaml_error : json_error;
        }
    }
}

} // namespace

void read_members(Document& document, Source source, Tree& tree, Node parent, std::string_view wrapper) {
    size_t base = 0;
    for (const auto& earlier : document.sources)
        base += earlier.text.size() + 1;
    auto& added = document.sources.emplace_back(std::move(source));
    try {
        normalize_text(added.text);
        const auto syntax = parse(added);
        if (syntax.is_empty() || syntax[syntax.root()].kind == Kind::null)
            throw SyntaxError{0, "the document is empty", "to configure nothing, write {}"};
        Id root = syntax.root();
        if (!wrapper.empty()) {
            const auto members = syntax.members(root);
            if (members.size() != 1 || syntax.text(members[0].key) != wrapper)
                throw SyntaxError{0, fmt::format("the document must have the one member \"{}\"", wrapper),
                                  "wrap it in that"};
            root = members[0].value;
        }
        Reader reader(syntax, base, tree, document.problems);
        if (parent)
            reader.read_below(parent, root);
        else
            reader.read_top(root);
    } catch (const SyntaxError& error) {
        document.problems.add_at(base + error.offset, "", error.cause, error.fix);
        document.throw_if_invalid();
    }
}

void Document::check_constraints() {
    const auto complaint = problems.empty() ? tree.validate() : std::nullopt;
    if (complaint || !problems.empty())
        explain_constraints(tree, problems);
    if (complaint && problems.empty())
        problems.add_at(0, "/", *complaint, "");
}

Document read_document(Source source) {
    Document document;
    read_members(document, std::move(source), document.tree);
    document.check_constraints();
    return document;
}

Document read_merged(std::vector<Source> sources) {
    Document document;
    for (auto& source : sources) {
        Tree more;
        read_members(document, std::move(source), document.sources.empty() ? document.tree : more);
        merge(document, std::move(more), Conflicts::refuse);
    }
    document.check_constraints();
    return document;
}

} // namespace srv6::yang
