// SPDX-License-Identifier: Apache-2.0
// The lines of FRR's config that an intent asks for, and how FRR is brought to have them.
#pragma once

#include <map>
#include <set>

#include "agent/host/host.h"
#include "agent/intent/intent.h"
#include "agent/isis/vty.h"

namespace srv6::isis {

// What FRR is to have.
struct FrrConfig {
    struct Locator {
        std::string name;
        Prefix prefix;
        unsigned block_length = 0;
        unsigned function_length = 0;
        bool is_usid = false;

        bool operator==(const Locator&) const = default;
    };

    std::string instance;
    std::optional<Locator> locator;
    // As `show running-config` prints them, in the order in which they must be given.
    std::vector<std::string> router_lines;
    std::map<std::string, std::vector<std::string>> interface_lines;

    bool operator==(const FrrConfig&) const = default;
};

// What the agent has written to FRR, which is all that it ever removes or replaces.
struct Owned {
    std::string instance;
    std::string locator;
    // Each is its section's line, a newline, and its own. Nothing if a release wrote them that kept no
    // record.
    std::optional<std::set<std::string>> statements = std::set<std::string>();
    std::string locator_prefix; // as it was written; empty from a release that kept no record
    // Wanted statements and instances that FRR had from another. If FRR restarts they may be written again,
    // sooner than its own config is read, and are still not the agent's.
    std::set<std::string> others;

    bool operator==(const Owned&) const = default;
};

// Interfaces that are missing, or whose names FRR could misread, are left out.
FrrConfig frr_config(const intent::Intent& intent, const intent::Isis& isis, const host::Host& host);

// A config with no instance removes all that is owned. Where FRR has another's line for a setting, that
// stays. Returns those settings, in words.
std::vector<std::string> reconcile(Vty& zebra, Vty& isisd, const FrrConfig& wanted, Owned& owned);

} // namespace srv6::isis
