// SPDX-License-Identifier: Apache-2.0
// A set of loaded programs with their tables, and the two generations in those tables.
#pragma once

#include "loader/image.h"
#include "loader/map.h"
#include "loader/object.h"
#include "loader/state_maps.h"

namespace srv6::loader {

// What to do with entries that differ from an image.
enum class Differences { count, mend };

// The programs of one build, loaded with one set of map sizes, and the tables that only they read.
// They are pinned in a folder named after all that, so a change of any of it makes a new set.
class ProgramSet {
public:
    ProgramSet(const Path& parent, const Image& image, const StateMaps::Choices& state);

    static Features features_of(std::string_view folder_name);
    // The size of the set's copy of the routes. 0 if it has none.
    static uint32_t copy_bytes_of(const Path& folder);
    const Path& folder() const { return folder_; }
    // Whether the tc program and every map are pinned. All that follows load() needs that.
    bool is_whole() const;
    void load(const Image& image);
    // The XDP program is loaded when first asked for.
    int program(Hook hook);
    // Makes program() give the observed programs, which report to the maps in that folder.
    void observe_into(const Path& folder) { observer_ = folder; }
    // 0 if it is not loaded.
    uint32_t program_id(Hook hook) const;
    // An observed tc program that reads these tables, but has counters and caches of its own.
    Object load_for_dry_runs(const Image& image) const;

    unsigned active_generation();
    // Makes a generation equal to the image, and returns how many entries that took.
    size_t write(const Image& image, unsigned generation);
    // How many entries differ from the image, by map. Maps that do not differ are left out.
    std::map<std::string, size_t> differences(const Image& image, unsigned generation);
    void switch_generation();

    // Of the set in `folder`, if it is still there. It needs no lock.
    static std::optional<Map> held_packets(const Path& folder);

private:
    Path pin_of(const std::string& map) const;
    Path pin_of(Hook hook) const;
    void size_maps(Object& object, const Image& image) const;
    std::map<std::string, size_t> reconcile(const Image& image, unsigned generation, Differences action);

    abi::constants constants_;
    StateMaps::Choices state_;
    Path folder_;
    Path observer_; // empty unless the programs are observed
    std::map<Hook, Fd> programs_;
};

} // namespace srv6::loader
