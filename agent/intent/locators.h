// SPDX-License-Identifier: Apache-2.0
// Locators and their static SIDs.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/intent/behaviors.h"
#include "agent/net/address.h"
#include "agent/net/labels.h"

namespace srv6::intent {

constexpr size_t max_sids = 4'000'000;

enum class Role { primary, backup, both };

// One way out of a SID. Which fields it has depends on the behavior.
struct Path {
    uint8_t index = 0; // its key in the config
    std::string interface;
    std::optional<Address> next_hop;
    uint32_t table = 0;            // 0: none is given
    std::vector<Address> segments; // to push, in the order of travel
    uint32_t weight = 1;
    Role role = Role::primary;
    std::optional<uint8_t> backup; // the `index` of the path that takes over
    std::vector<Label> labels;     // to push, from the top
};

struct Sid {
    uint32_t function = 0;
    const Behavior* behavior = nullptr;
    uint32_t table4 = 0; // 0: none or by the routing rules, here and in the next
    uint32_t table6 = 0;
    uint32_t l2_table = 0; // a bridge, or a table of VLANs; 0: none
    std::vector<Path> paths;
    bool is_protected = false;                 // with no usable path, it routes to the next segment
    bool is_policys = false;                   // a policy's binding-sid, not in the static tree
    bool takes_argument = false;               // it matches whatever follows its function
    std::optional<uint32_t> policy;            // of a binding SID or End.M.GTP6.D: in Intent::policies
    std::optional<Address> source;             // of the outer headers that it pushes, if not the usual
    std::shared_ptr<const abi::mobile> mobile; // null unless it is a mobile behavior
};

// The flavors of RFC 9800.
enum class Csid { none, next, replace };

struct Locator {
    // The functions of the local range start with these bits.
    static constexpr unsigned local_range_length = 3;
    static constexpr uint32_t local_range_bits = 0b111;

    std::string name;
    bool enabled = false;
    Prefix prefix;
    unsigned function_length = 16; // in bits
    Csid csid = Csid::none;
    unsigned block_length = 32; // in bits; only for a CSID flavor
    std::vector<Sid> sids;      // sorted by function

    uint32_t max_function() const { return UINT32_MAX >> (32 - function_length); }
    Address sid(uint32_t function) const {
        return prefix.address.with_bits(prefix.length, function_length, function);
    }
    const Sid* find(uint32_t function) const;
    // With NEXT-CSID, a function in the top eighth also matches right behind the block.
    bool is_in_local_range(uint32_t function) const {
        return csid == Csid::next && function >> (function_length - local_range_length) == local_range_bits;
    }
    Prefix block() const { return {prefix.address.masked(block_length), block_length}; }
};

} // namespace srv6::intent
