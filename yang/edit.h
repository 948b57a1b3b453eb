// SPDX-License-Identifier: Apache-2.0
// RESTCONF's edits, applied to a stored config.
#pragma once

#include "yang/reader.h"
#include "yang/resource.h"

namespace srv6::yang {

// One change to a part of a config: RFC 8040 4.4.1 and 4.5 to 4.7.
struct Edit {
    enum class Kind { create, replace, merge, remove };
    // RFC 8040 4.8.5, for lists that are ordered by the user.
    enum class Insert { anywhere, first, last, before, after };

    Kind kind = Kind::merge;
    ResourcePath target; // with `create`, the parent
    Source body;
    Insert insert = Insert::anywhere;
    ResourcePath point; // the entry that `before` and `after` refer to
};

// The edit does not fit the config as it is.
class EditRefused : public Error {
public:
    enum class Reason { missing, exists };

    EditRefused(Reason why, const std::string& message) : Error(Kind::usage, message), reason(why) {}

    Reason reason;
};

struct Edited {
    Document document;
    std::string created; // the path of the resource, if the edit made it
};

// `config` is as Tree::to_json() wrote it.
Edited apply_edit(const std::string& config, Edit edit);
// What an edit made of one resource.
struct Replacement {
    std::string path; // as resource_path() writes it
    std::string json; // as Node::to_json() writes it; empty if the resource is gone
};

// Constraints are not checked.
void replace(Tree& tree, const Replacement& replacement);
// Whether edits may name it.
bool is_editable(const ResourcePath& path);

} // namespace srv6::yang
