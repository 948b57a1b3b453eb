#pragma once

#include <optional>
#include <string>
#include <string_view>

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

} // namespace srv6::yang
