// SPDX-License-Identifier: Apache-2.0
// Counters, proxy caches and learned MACs: the maps that outlive generations, programs and upgrades.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/abi.h"
#include "common/file.h"
#include "loader/caches.h"
#include "loader/slots.h"
#include "loader/tables.h"

namespace srv6::loader {

// Each map is pinned as NAME-FINGERPRINT-ENTRIES, and its MapLayout as layout-FINGERPRINT. The arrays only
// ever grow.
class StateMaps {
public:
    struct Choice {
        Path pin;
        uint32_t entries = 0; // of the counters, those of one CPU
    };
    using Choices = std::map<std::string, Choice>;

    explicit StateMaps(Path folder) : folder_(std::move(folder)) {}

    StateSlots slots() const;
    // Summed over CPUs, by slot.
    std::vector<abi::counter> counters() const;
    void add_to_counters(const std::map<uint32_t, abi::counter>& additions) const;
    std::vector<std::pair<abi::mac_key, abi::learned_mac>> macs() const;
    Caches caches() const;

    // The pins that the programs are to use, by map name. They may not exist yet.
    Choices choose(const Tables& tables, const StateSlots& slots) const;
    // Pins the layouts. Call it before the maps are pinned, so that none is ever without its layout.
    void describe(const Choices& choices);
    // Before the switch: carries caches into maps of a new size or layout, and empties slots that have a new
    // owner.
    void prepare(const Choices& choices, const StateSlots& slots);
    // After the old generation's readers are gone: frees their slots and maps.
    void finish(const Choices& choices, const StateSlots& slots);

    // For single counters, in place: empties these, and records their owners. False if the maps are too
    // small.
    bool reassign_counters(const Slots& counters, const std::vector<uint32_t>& changed);

private:
    std::vector<std::string> pins_named(const std::string& prefix) const;
    Choice choose_exact(const std::string& map, uint32_t entries) const;
    Choice choose_at_least(const std::string& map, uint32_t entries) const;
    // Of the map that is pinned under this name.
    MapLayout layout_of(const std::string& pin) const;
    void carry(const std::string& map, const Choice& into) const;
    void clear_counters(const std::vector<uint32_t>& slots);

    Path folder_;
};

} // namespace srv6::loader
