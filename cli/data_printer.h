// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <span>
#include <string_view>

#include "cli/output.h"

namespace srv6::cli {

// Prints JSON text that has no white space as indented JSON, or else as YAML. It builds no tree, since
// documents can be large. Members of the top-level object with these names are left out.
void print_json_text(std::string_view json, Format format, std::span<const std::string_view> hidden = {});

} // namespace srv6::cli
