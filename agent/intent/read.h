// SPDX-License-Identifier: Apache-2.0
// Turns a YANG document into an Intent.
#pragma once

#include "agent/intent/intent.h"
#include "yang/reader.h"

namespace srv6::intent {

// Checks what the schema cannot, and refuses by name whatever the product would not act on.
// Throws yang::InvalidConfig with those errors and the document's own.
Intent read_intent(yang::Document& document);

// The service programs of all trees, in the order of Intent::services.
std::vector<yang::Node> service_programs(yang::Node segment_routing);

// The schema node of a locator's list of static SIDs.
const lysc_node* static_sid_list();

} // namespace srv6::intent
