// SPDX-License-Identifier: Apache-2.0
// The words by which the daemon tells running programs of a change in the host, with no commit.
#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "common/abi.h"
#include "loader/map.h"

namespace srv6::loader {

// Of all the program sets that were loaded when it was made. They stay mapped, so a signal is a few stores
// and no system call.
class Signals {
public:
    Signals() = default;
    explicit Signals(const Path& sets_folder);

    // Has packets ask the FIB again.
    void forget_routes();
    // Moves flows onto the backups of what depends on these. A name that finds no room is left out.
    void set_outages(const std::set<uint32_t>& names);
    // Starts the repairs that protect these links. Of too many, the last count.
    void set_failed_links(std::span<const unsigned> ifindexes);

private:
    std::vector<Map> epochs_;
    std::vector<Map> outages_;
    std::vector<Map> failed_links_;
};

} // namespace srv6::loader
