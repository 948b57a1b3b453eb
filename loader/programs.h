#pragma once

#include "loader/image.h"
#include "loader/map.h"
#include "loader/object.h"
#include "loader/state_maps.h"

namespace srv6::loader {

// The programs of one build, loaded with one set of map sizes, and the tables that only they read.
// They are pinned in a folder named after all that, so a change of any of it makes a new set.
class ProgramSet {
public:
    // Opens the set for this image, loading it first if it is not pinned. `tc` is not yet loaded.
    ProgramSet(const Path& parent, Object& tc, const Image& image, const StateMaps::Choices& state);

    const Path& folder() const { return folder_; }
    bool is_new() const { return is_new_; }
    // The XDP program is loaded when first asked for.
    int program(Hook hook);

    unsigned active_generation();
    // Makes a generation equal to the image, and returns how many entries that took.
    size_t write(const Image& image, unsigned generation);
    size_t count_differences(const Image& image, unsigned generation);
    void switch_generation();

    // These act on the set in `folder`, if it is still there, and need no lock.
    static void forget_routes(const Path& folder);
    static void set_failed_links(const Path& folder, const abi::failed_links& failed);

private:
    void load_tc(Object& tc, const Image& image);
    Path pin_of(const std::string& map) const;
    size_t reconcile(const Image& image, unsigned generation, bool write);

    abi::constants constants_;
    StateMaps::Choices state_;
    Path folder_;
    bool is_new_ = false;
    Fd tc_;
    Fd xdp_;
};

} // namespace srv6::loader
