// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "cli/output.h"
#include "yang/tree.h"

namespace srv6::cli {

// Prints the difference by object. Returns whether there is any.
bool print_changes(const yang::Tree& before, const yang::Tree& after, Format format);

} // namespace srv6::cli
