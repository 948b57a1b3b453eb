// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "cli/output.h"
#include "yang/diff.h"

namespace srv6::cli {

struct NodeChanges {
    std::string node; // empty outside a fleet
    std::vector<yang::Change> changes;
};

// These print the difference by object, and return whether there is any.
bool print_changes(const std::vector<NodeChanges>& nodes, Format format);
bool print_changes(const yang::Tree& before, const yang::Tree& after, Format format);

} // namespace srv6::cli
