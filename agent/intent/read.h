#pragma once

#include "agent/intent/intent.h"
#include "yang/reader.h"

namespace srv6::intent {

// Checks what the schema cannot, and refuses by name whatever the product would not act on.
// Throws yang::InvalidConfig with those errors and the document's own.
Intent read_intent(yang::Document& document);

} // namespace srv6::intent
