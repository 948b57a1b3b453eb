// SPDX-License-Identifier: Apache-2.0
// Facts about the tables that a later process must know, kept beside the pins.
#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "common/file.h"

namespace srv6::loader {

// Each is an empty folder in the bpffs. So it needs no disk, and lasts exactly as long as the tables do.
class Notes {
public:
    // A daemon made the tables, and so left out what had failed.
    static constexpr const char* watched = "watched";
    // SIDs were changed one by one, and lie elsewhere than a whole commit would put them.
    static constexpr const char* patched = "patched";

    explicit Notes(Path folder) : folder_(std::move(folder)) {}

    bool has(const std::string& note) const { return path_exists(folder_ / note); }
    // Does nothing while there is no bpffs.
    void add(const std::string& note) const;
    void remove(const std::string& note) const { remove_tree(folder_ / note); }

    // The names of the liveness probes that go unanswered.
    std::set<uint64_t> silent_probes() const;
    void set_silent_probes(const std::set<uint64_t>& names) const;

private:
    Path folder_;
};

} // namespace srv6::loader
