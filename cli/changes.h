// SPDX-License-Identifier: Apache-2.0
// Prints the difference between configs.
#pragma once

#include "agent/offline/fleet.h"
#include "cli/output.h"

namespace srv6::cli {

// These print the difference by object, and return whether there is any.
bool print_changes(const std::vector<offline::NodeChanges>& nodes, Format format);
bool print_changes(const yang::Tree& before, const yang::Tree& after, Format format);

} // namespace srv6::cli
