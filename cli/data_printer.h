// SPDX-License-Identifier: Apache-2.0
// Prints JSON text for people: indented, or as YAML. It builds no tree, since documents can be large.
#pragma once

#include <span>
#include <string_view>

#include "cli/output.h"

namespace srv6::cli {

// As JSON if that is the format, and otherwise as YAML.
void print_json_text(std::string_view json, Format format);
// The same for what RESTCONF wraps in "ietf-restconf:data", without the members that have these names.
void print_datastore(std::string_view json, Format format, std::span<const std::string_view> hidden);

} // namespace srv6::cli
