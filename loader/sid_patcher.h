// SPDX-License-Identifier: Apache-2.0
// Changes single SIDs in tables that were just committed, in a time that does not depend on their size.
#pragma once

#include "loader/image.h"
#include "loader/programs.h"

namespace srv6::loader {

// A patched entry may lie elsewhere than a commit would put it, until the next commit.
class SidPatcher {
public:
    SidPatcher(ProgramSet programs, StateMaps state, const Image& image, Tables committed);

    // What the next part is to be compiled with.
    StateSlots& slots() { return slots_; }
    // `part` is the tables of the config with no other static SID. If it has no SID with this id, that SID
    // is removed. Returns how many entries were written. If more than the SID and its paths would have to
    // change, it returns nothing, and packets see no change.
    std::optional<size_t> replace(const Tables& part, uint64_t id);
    void release_counter(std::string_view owner);

private:
    bool holds_all_else(const Tables& part) const;
    void write(unsigned generation, const abi::sid& entry, bool is_removed,
               std::span<const abi::path> paths) const;

    ProgramSet programs_;
    StateMaps state_;
    StateSlots slots_;
    abi::constants constants_;
    abi::settings settings_;
    uint32_t path_count_;
    uint32_t path_capacity_;
    Tables rest_; // what SIDs may need besides their paths
};

} // namespace srv6::loader
