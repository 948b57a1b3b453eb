// SPDX-License-Identifier: Apache-2.0
// Reads users' YAML and JSON into a YANG tree.
#pragma once

#include "yang/diagnostics.h"
#include "yang/source.h"
#include "yang/tree.h"

namespace srv6::yang {

// A config as far as it could be read. Whoever interprets the tree adds to `problems`, so that one
// report has them all.
struct Document {
    std::vector<Source> sources;
    Tree tree;
    Problems problems;

    void throw_if_invalid() { problems.throw_if_any(sources); }
    // Adds defaults, and a problem for each constraint of the schema that does not hold.
    void check_constraints();
};

// Reads YAML or JSON, in RFC 7951 form or the short forms that the schema makes unambiguous.
// Throws InvalidConfig only for broken syntax.
Document read_document(Source source);
// Several files as one, merged by their keys. Two values for one leaf are an error at both.
Document read_merged(std::vector<Source> sources);

// Adds a source to the document, and reads its members into `tree`, below `parent` if there is one.
// With `wrapper`, the source must have that one member, whose members are read.
void read_members(Document& document, Source source, Tree& tree, Node parent = {},
                  std::string_view wrapper = "");

} // namespace srv6::yang
