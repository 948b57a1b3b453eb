// SPDX-License-Identifier: Apache-2.0
// Attaches the programs to interfaces by XDP, tcx or clsact, and tells what is attached.
#pragma once

#include <map>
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

    // Attaches, or moves a link to this set's program. Returns how many links it changed.
    size_t attach(std::span<const Attachment> wanted, ProgramSet& programs);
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
    bool attach_tc(const Attachment& interface, int program);
    bool attach_xdp(const Attachment& interface, int program);
    bool attach_clsact(const Attachment& interface, int program);
    // 0 if there is no live link.
    uint32_t linked_program(const std::string& kind, unsigned ifindex) const;
    Path pin_of(const std::string& kind, unsigned ifindex) const;

    Path folder_;
};

enum class Direction { ingress, egress };
// The count includes our own program. The kernel sends no event when it changes.
size_t count_tcx_programs(unsigned ifindex, Direction direction);

// The name of any loaded program, ours or not. Empty if it cannot be read.
std::string program_name(uint32_t id);
uint32_t pinned_program_id(const Path& program);
uint32_t verified_instructions(const Path& program);

} // namespace srv6::loader
