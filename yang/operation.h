// SPDX-License-Identifier: Apache-2.0
// Reads the input of an RPC.
#pragma once

#include "yang/tree.h"

namespace srv6::yang {

// The input of an RPC, from the body of RFC 8040 3.6.1, with the short forms of a config. The RPC is
// the tree's first node. `name` has its module's prefix. Throws a usage error.
Tree read_input(std::string_view name, const std::string& body);

} // namespace srv6::yang
