// SPDX-License-Identifier: Apache-2.0
// Merges one config tree into another.
#pragma once

#include "yang/reader.h"

namespace srv6::yang {

enum class Conflicts { refuse, overwrite };

// Moves a tree into the document's. Entries with the same keys become one. Neither has defaults yet.
void merge(Document& document, Tree more, Conflicts conflicts);

// The sibling of `first` that is the same leaf, container or entry as `like`, which is in another tree.
lyd_node* find_counterpart(lyd_node* first, const lyd_node* like);

} // namespace srv6::yang
