// SPDX-License-Identifier: Apache-2.0
// The compiled YANG modules, and lookups in them.
#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/embedded.h"

struct ly_ctx;
struct lysc_node;
struct lysc_ident;

namespace srv6 {
std::span<const EmbeddedFile> embedded_yang_modules();
} // namespace srv6

namespace srv6::yang {

std::string_view module_name(std::string_view file_name);

// The embedded modules, compiled on first use and then shared by all threads.
const ly_ctx* context();

// libyang's last error on this thread, which it then forgets.
std::string take_libyang_error();

// The data nodes that may stand under `parent`, looking through choices. Null means the top level.
std::span<const lysc_node* const> schema_children(const lysc_node* parent);
// Those of them that "name" or "module:name" can mean.
std::vector<const lysc_node*> schema_matches(const lysc_node* parent, std::string_view name);
const lysc_node* schema_node(const char* path);
// Where a name at the top level is looked for, in order: the root (null), segment-routing and routing.
std::array<const lysc_node*, 3> top_level_parents();
constexpr size_t segment_routing_place = 1; // in that array

// All that derive from `base`, at any depth.
std::vector<const lysc_ident*> derived_identities(const lysc_ident* base);
// The names, as "module:name", of those that derive directly.
std::vector<std::string> identities_of(const char* module, std::string_view base);

} // namespace srv6::yang
