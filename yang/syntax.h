// SPDX-License-Identifier: Apache-2.0
// The syntax tree that the YAML and JSON parsers both build.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "yang/source.h"

namespace srv6::yang {

// A YAML or JSON document with no meaning yet: mappings, sequences and text, each with its place.
// Flat and small, since documents are large.
class Syntax {
public:
    using Id = uint32_t;
    enum class Kind : uint8_t { null, scalar, sequence, mapping };
    static bool is_collection(Kind kind) { return kind == Kind::sequence || kind == Kind::mapping; }

    struct Value {
        Kind kind;
        uint32_t offset; // in the source
        // Its range in characters_, or in items_ for a collection.
        uint32_t first;
        uint32_t size;
    };
    struct Member {
        Id key;
        Id value;
    };

    static constexpr size_t max_depth = 64;
    static constexpr size_t max_values = 1 << 25;

    Id root() const { return pending_.front(); }
    bool is_empty() const { return pending_.empty(); }
    const Value& operator[](Id id) const { return values_[id]; }
    std::string_view text(Id id) const;
    std::vector<Id> items(Id sequence) const;
    // With YAML's merge keys resolved.
    std::vector<Member> members(Id mapping) const;

    // For parsers. A mapping's items alternate between key and value. They throw SyntaxError.
    Id add_scalar(Kind kind, std::string_view text, size_t offset);
    Id open(Kind kind, size_t offset);
    void close();
    void add_alias(Id target, size_t offset);

private:
    Id add(Kind kind, size_t offset, size_t first, size_t size);
    void count_aliased(Id id, size_t depth, size_t offset);

    std::vector<Value> values_;
    std::string characters_;
    std::vector<Id> items_;
    std::vector<Id> pending_; // items of the collections that are still open
    std::vector<Id> open_;
    size_t aliased_values_ = 0;
};

// Both throw SyntaxError.
Syntax parse_yaml(std::string_view text);
Syntax parse_json(std::string_view text);

// The cause that is reported for an IPv6 address that YAML took for a key.
constexpr const char* unquoted_address_cause = "an unquoted address that ends in '::' is not valid YAML";

} // namespace srv6::yang
