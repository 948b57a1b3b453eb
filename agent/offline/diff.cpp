// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/fleet.h"

namespace srv6::offline {

std::vector<NodeChanges> diff(const Fleet& before, const Fleet& after) {
    struct Sides {
        const yang::Tree* before = nullptr;
        const yang::Tree* after = nullptr;
    };
    std::map<std::string, Sides> nodes;
    for (const auto& member : before.members)
        nodes[member.name].before = &member.document.tree;
    for (const auto& member : after.members)
        nodes[member.name].after = &member.document.tree;

    const yang::Tree nothing;
    std::vector<NodeChanges> changes;
    for (const auto& [name, sides] : nodes)
        changes.push_back(
            {name, yang::diff(sides.before ? *sides.before : nothing, sides.after ? *sides.after : nothing)});
    return changes;
}

} // namespace srv6::offline
