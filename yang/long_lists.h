// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <string>
#include <vector>

#include "yang/tree.h"

namespace srv6::yang {

// The entries of lists that are only to be printed. They stay text, since libyang takes ten times as long to
// make and print nodes. In the tree, one entry that has only its key stands in for them.
class LongLists {
public:
    // `entries` are JSON objects with commas between them. No two stand-ins of a name have the same key.
    void add(Node stand_in, std::string entries);
    // Puts the entries into what was printed of the tree, without white space.
    std::string complete(std::string_view json) const;

    // The entries of the one list in a container, in that form.
    static std::string entries_in(Node container);

private:
    std::vector<std::pair<std::string, std::string>> lists_;
};

} // namespace srv6::yang
