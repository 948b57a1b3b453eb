// SPDX-License-Identifier: Apache-2.0
// Explains which of the schema's constraints a tree breaks, and where.
#pragma once

#include "yang/diagnostics.h"

namespace srv6::yang {

// libyang stops at the first broken constraint, and does not know where it was written. This finds
// every one: mandatory nodes, choices, list sizes, `when` and leafrefs.
void explain_constraints(Tree& tree, Problems& problems);

} // namespace srv6::yang
