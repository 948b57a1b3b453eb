// SPDX-License-Identifier: Apache-2.0
// Lists that are too long to put into a tree that is only to be printed.
#pragma once

#include <map>
#include <string>

#include "yang/tree.h"

namespace srv6::yang {

// Their entries stay text, since libyang takes ten times as long to make and print nodes. In the tree, one
// entry that has only its key stands in for them.
class LongLists {
public:
    // Adds the stand-in to `container`. `entries` is a JSON array. Lists of one name, in containers of one
    // name, must all be added here, each with a `key` of its own.
    void add(Node container, const std::string& list, const std::string& key, std::string entries);
    // What was printed of the tree, with the entries in place of their stand-ins.
    std::string complete(std::string json) const;

    // The entries of the one list in a container, as a JSON array. Empty if there are none.
    static std::string entries_in(Node container);

private:
    using Place = std::pair<std::string, std::string>; // the names of a container and of its list

    std::map<Place, std::map<std::string, std::string>> entries_; // by place, and then by key
};

} // namespace srv6::yang
