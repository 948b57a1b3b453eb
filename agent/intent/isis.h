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

// Levels are a mask: 1, 2 or both.
struct IsisInterface {
    std::string name;
    unsigned levels = 3;
    bool is_passive = false;
    bool is_point_to_point = false;
    uint32_t metric = 10;
    uint32_t hello_interval = 10;
    uint32_t hello_multiplier = 3;
    uint32_t priority = 64;
    IsisKey key;
};

struct Isis {
    std::string name;
    std::string socket_directory; // where FRR's daemons listen
    std::string system_id;
    std::vector<std::string> areas;
    unsigned levels = 3;
    bool is_overloaded = false;
    IsisKey key;
    std::vector<IsisInterface> interfaces;
    std::optional<size_t> locator; // in Intent::locators, if one is advertised
    bool advertises_labels = false;
    bool protects_links = false;                // with TI-LFA
    std::chrono::milliseconds loop_avoidance{}; // 0: none
    std::vector<std::string> beyond_frr;        // what the config asks that FRR cannot do, in words
};

// Whether FRR reads the text as one argument, whatever is around it.
bool is_frr_word(std::string_view text);

} // namespace srv6::intent
