// SPDX-License-Identifier: Apache-2.0
// The difference between two configs, object by object.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "yang/tree.h"

namespace srv6::yang {

// A change to one object: a list entry, or the settings outside any list.
struct Change {
    enum class Kind { added, removed, modified };
    struct Leaf {
        std::string name;   // relative to the object
        std::string before; // empty if it had no value
        std::string after;
    };

    Kind kind = Kind::modified;
    std::string path;   // "/" for the settings
    std::string object; // the path in words: "locator main, sid 70"; empty for the settings
    std::vector<Leaf> leaves;
    std::string title; // the same as `object`, but with functions in hex, as they are in a SID
};

// Both trees are validated. Writing a default out, or leaving it out, is no change.
std::vector<Change> diff(const Tree& before, const Tree& after);

} // namespace srv6::yang
