// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <optional>

#include "yang/tree.h"

// The modules, for clients: RFC 8525.
namespace srv6::yang {

// Each module's location is `base_url` and NAME@REVISION.yang.
Tree library_data(const std::string& base_url);
// Of a module or submodule, named so or as NAME.yang.
std::optional<std::string> module_text(std::string_view file_name);

} // namespace srv6::yang
