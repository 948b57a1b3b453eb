// SPDX-License-Identifier: Apache-2.0
// The IS-IS instance that the agent sets up in FRR.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace srv6::intent {

struct IsisKey {
    std::string text; // empty: none
    bool is_cleartext = false;
};

// The bits of a mask of levels.
constexpr unsigned isis_level_1 = 1;
constexpr unsigned isis_level_2 = 2;
constexpr unsigned isis_both_levels = isis_level_1 | isis_level_2;

struct IsisInterface {
    std::string name;
    unsigned levels = isis_both_levels;
    bool is_passive = false;
    bool is_point_to_point = false;
    uint32_t metric = 10;
    uint32_t hello_interval = 10; // in seconds
    uint32_t hello_multiplier = 3;
    uint32_t priority = 64;
    IsisKey key;
};

struct Isis {
    std::string name;
    std::string socket_directory;                 // where FRR's daemons listen
    bool only_learns = false;                     // nothing is written to FRR
    std::vector<std::string> decapsulating_nodes; // hostnames or system ids
    std::string system_id;
    std::vector<std::string> areas;
    unsigned levels = isis_both_levels;
    bool is_overloaded = false;
    IsisKey key;
    std::vector<IsisInterface> interfaces;
    std::optional<size_t> locator; // in Intent::locators, if one is advertised
    bool advertises_labels = false;
    bool protects_links = false;                // with TI-LFA
    std::chrono::milliseconds loop_avoidance{}; // the delay that avoids micro-loops; 0: none
    std::vector<std::string> beyond_frr;        // what the config asks that FRR cannot do, in words
};

// Whether FRR reads the text as one argument, whatever is around it.
bool is_frr_word(std::string_view text);

} // namespace srv6::intent
