// SPDX-License-Identifier: Apache-2.0
// RESTCONF's paths to data nodes.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "yang/tree.h"

namespace srv6::yang {

// One step of the path to a data node.
struct Step {
    const lysc_node* schema = nullptr;
    std::vector<std::string> keys; // of a list entry, or the value of a leaf-list entry; canonical
};
using ResourcePath = std::vector<Step>;

// Parses RFC 8040 3.5.3: "module:a/b=key1,key2/c", percent-encoded. Throws a usage Error.
ResourcePath parse_resource_path(std::string_view text);
Node find_resource(const Tree& tree, const ResourcePath& path);
// The same, but a path that ends in a list with no keys means all its entries.
std::vector<Node> find_resources(const Tree& tree, const ResourcePath& path);
// Whether the path ends in a list or leaf-list with no keys.
bool is_whole_list(const ResourcePath& path);
// The reverse of parse_resource_path().
std::string resource_path(Node node);
std::string_view step_name(const Step& step);

std::string percent_decode(std::string_view text);

} // namespace srv6::yang
