// SPDX-License-Identifier: Apache-2.0
// The loader's front: commits tables to the kernel, and reads back what the programs keep.
#pragma once

#include <map>
#include <vector>

#include "loader/held.h"
#include "loader/image.h"
#include "loader/links.h"
#include "loader/notes.h"
#include "loader/observer.h"
#include "loader/sid_patcher.h"
#include "loader/signals.h"
#include "loader/state_maps.h"
#include "loader/tables.h"

namespace srv6::loader {

constexpr const char* missing_pins = "this build's programs and maps are not all pinned";

struct CommitReport {
    size_t entries_written = 0;   // in both generations together
    size_t links_changed = 0;     // attached, moved to another program, or detached
    std::string program_set;      // the name of the set that is now in force
    bool loaded_programs = false; // that set had to be loaded
};

// One instance's programs, maps and links. All of it lives in pins, so the object holds nothing
// and forwarding does not depend on it. The caller keeps writers apart.
class Dataplane {
public:
    explicit Dataplane(const Path& bpffs);

    // Every packet sees the tables before or after, whole. `slots` is slots() with the tables' claims.
    // `before_switch` is called once the programs are loaded, and before any packet sees the tables.
    CommitReport
    commit(const Tables& tables, const StateSlots& slots, const std::function<void()>& before_switch = [] {});
    // Sizes the array for the copy of the routes from the next commit on, which then loads new programs.
    // Until this is called, the array keeps the size that it has.
    void set_copy_bytes(uint32_t bytes) { copy_bytes_ = bytes; }
    // The array for the copy of the routes, in the set that a commit reported.
    Map route_copy(const std::string& program_set) const;
    Map followed_counters(const std::string& program_set) const;
    // For the tables of the last commit, and until the next.
    std::unique_ptr<SidPatcher> sid_patcher(Tables tables, const StateSlots& slots) const;
    // In words: how the kernel differs from what commit() would leave. It changes nothing.
    std::vector<std::string> drift(const Tables& tables, const StateSlots& slots) const;
    // What the programs of these tables would do with a frame.
    abi::observation explain(const Tables& tables, const StateSlots& slots, const TestFrame& frame) const;
    // The next commit makes the programs report to it, and the first after its end makes them stop.
    std::unique_ptr<Tap> open_tap(const abi::packet_filter& filter) const;
    // Detaches everything, and removes the pins and our mount.
    void remove();
    void clear_caches(const std::vector<uint32_t>& slots) { caches().clear(slots); }
    // Counts the packets that waited for a neighbour, as sent or as lost. Safe beside a commit.
    void settle_held(const ResolutionOf& resolution_of) const;
    // These two are safe beside a commit too.
    Signals signals() const;
    Notes notes() const;

    // Throws if the pins are in force in another network namespace.
    void check_namespace() const;
    StateSlots slots() const { return state_.slots(); }
    std::vector<abi::counter> counters() const { return state_.counters(); }
    auto macs() const { return state_.macs(); }
    Caches caches() const { return state_.caches(); }
    std::map<unsigned, Attached> attached() const;
    auto programs_before_ours(unsigned ifindex) const { return links_.programs_before_ours(ifindex); }
    // How many instructions the verifier walked, by hook.
    std::map<std::string, uint32_t> verifier_costs() const;
    bool is_loaded() const;
    bool pins_are_transient() const;

private:
    Image image_of(const Tables& tables) const;
    ProgramSet program_set(const Image& image, const StateMaps::Choices& state) const;
    bool serves_this_namespace() const;
    void claim_namespace();

    Path bpffs_;
    Links links_;
    StateMaps state_;
    uint32_t copy_bytes_ = 0; // 0: as in the sets that are loaded
};

} // namespace srv6::loader
