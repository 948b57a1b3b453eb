// SPDX-License-Identifier: Apache-2.0
// Attaches the programs to interfaces by XDP, tcx or clsact, and tells what is attached.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/file.h"
#include "loader/tables.h"

namespace srv6::loader {

class ProgramSet;

// The priority of our clsact filter. It leaves room for others on both sides.
constexpr uint32_t clsact_priority = 100;

// What is attached to one interface.
struct Attached {
    bool xdp = false;
    bool tcx = false;
    bool clsact = false;
};

// The attachments of programs to interfaces, pinned as KIND-IFINDEX.
class Links {
public:
    explicit Links(Path folder) : folder_(std::move(folder)) {}

    // By ifindex. Links whose interface is gone are left out.
    std::map<unsigned, Attached> attached() const;

    // These three return how many links they changed. An interface that has gone meanwhile is no error.
    // Attaches this set's programs where none of ours is.
    size_t add_missing(std::span<const Attachment> wanted, ProgramSet& programs);
    // Gives the links that run other programs this set's.
    size_t move_to(std::span<const Attachment> wanted, ProgramSet& programs);
    size_t detach_all_but(std::span<const Attachment> wanted);
    // In words: what is wanted and not attached, or runs another program than the set's.
    std::vector<std::string> faults(std::span<const Attachment> wanted, const ProgramSet& programs) const;
    // The names of the tcx programs that see an interface's packets before ours does.
    std::vector<std::string> programs_before_ours(unsigned ifindex) const;
    // Whether a link is in force in whichever namespace it was made for.
    bool any_alive() const;
    // Forgets the links of a namespace that is gone, without touching this one.
    void abandon();

private:
    void attach_tc(const Attachment& interface, int program);
    // False if the driver refuses, and that may be.
    bool attach_xdp(const Attachment& interface, int program);
    void attach_clsact(const Attachment& interface, int program);
    void drop_strayed_links(unsigned ifindex);
    // Of the tcx link or the clsact filter; 0 if there is neither.
    uint32_t tc_program(unsigned ifindex) const;
    // 0 if there is no live link.
    uint32_t linked_program(const std::string& kind, unsigned ifindex) const;
    Path pin_of(const std::string& kind, unsigned ifindex) const;

    Path folder_;
};

// Throws what attaching the XDP program would, having tried with one that passes everything.
void try_xdp(const Attachment& interface);

enum class Direction { ingress, egress };
// The count includes our own program. The kernel sends no event when it changes.
size_t count_tcx_programs(unsigned ifindex, Direction direction);

// The name of any loaded program, ours or not. Empty if it cannot be read.
std::string program_name(uint32_t id);
uint32_t pinned_program_id(const Path& program);
// Nothing if no program is pinned there.
std::optional<uint32_t> verified_instructions(const Path& program);

} // namespace srv6::loader
