// SPDX-License-Identifier: Apache-2.0
// The values of leaves: their short forms, and why a type refuses one.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

struct lysc_node;

namespace srv6::yang {

struct BadValue {
    std::string cause;
    std::string fix;
};

// Rewrites the short forms that a leaf's type allows into RFC 7951 text: hex integers, bare
// identities, addresses as prefixes. Refuses what libyang would take but change.
std::optional<BadValue> normalize_value(const lysc_node* leaf, std::string& text);

// Why the type refuses the text, if it does.
std::optional<BadValue> check_value(const lysc_node* leaf, const std::string& text, std::string_view written);

// A key that only gives its entry a position.
bool is_index(const lysc_node* leaf);
// The leaf that an entry written as a bare value sets: the only one that it cannot do without.
const lysc_node* sole_required_leaf(const lysc_node* list);

// One member of a leaf's type.
struct ValueForm {
    enum class Kind { text, integer, boolean, choice };

    Kind kind = Kind::text;
    // The range of an integer.
    uint64_t least = 0;
    uint64_t most = 0;
    std::vector<std::string> names; // of a choice
};
std::vector<ValueForm> value_forms(const lysc_node* leaf);

} // namespace srv6::yang
