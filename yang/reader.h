#pragma once

#include "yang/diagnostics.h"
#include "yang/source.h"
#include "yang/tree.h"

namespace srv6::yang {

// A config as far as it could be read. Whoever interprets the tree adds to `problems`, so that one
// report has them all.
struct Document {
    Source source;
    Tree tree;
    Problems problems;

    void throw_if_invalid() { problems.throw_if_any(source); }
};

// Reads YAML or JSON, in RFC 7951 form or the short forms that the schema makes unambiguous.
// Throws InvalidConfig only for broken syntax.
Document read_document(Source source);

} // namespace srv6::yang
