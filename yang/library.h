// SPDX-License-Identifier: Apache-2.0
// The YANG library, which lists the modules for clients: RFC 8525.
#pragma once

#include <optional>

#include "yang/tree.h"

namespace srv6::yang {

// Each module's location is `base_url` and NAME@REVISION.yang.
Tree library_data(const std::string& base_url);
// The text of a module or submodule. `file_name` is NAME@REVISION.yang or NAME.yang.
std::optional<std::string> module_text(std::string_view file_name);

} // namespace srv6::yang
