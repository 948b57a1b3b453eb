// SPDX-License-Identifier: Apache-2.0
// Tells what the programs reported of a packet, in the config's names.
#pragma once

#include <unordered_map>

#include "agent/state/state.h"
#include "common/json.h"

namespace srv6::observe {

class Narrator {
public:
    explicit Narrator(const state::Sources& sources);

    // As the model's observed-packet.
    Json tell(const abi::observation& seen) const;

private:
    // What it means that a packet was counted by one counter.
    struct Step {
        std::optional<Address> sid;
        std::string_view behavior;
        std::string service;
        std::string policy;
        std::string list;
        std::optional<Label> label;
    };

    Json frame_data(const abi::capture& frame) const;
    Json kernel_step_data(uint32_t counter) const;
    Json step_data(uint32_t counter) const;

    std::unordered_map<uint32_t, Step> steps_;             // by counter
    std::unordered_map<unsigned, std::string> interfaces_; // by ifindex
    std::shared_ptr<const routing::Ledger> ledger_;        // null unless the kernel's routes are followed
};

} // namespace srv6::observe
