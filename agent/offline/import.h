// SPDX-License-Identifier: Apache-2.0
// Turns a host's seg6 and seg6local routes into a config.
#pragma once

#include <nlohmann/json.hpp>

#include "agent/offline/kernel_routing.h"
#include "common/json.h"

namespace srv6::offline {

struct Imported {
    Json config;
    std::vector<std::string> warnings; // about routes that were left out, or that change their meaning
    bool needs_source = false;         // the config pushes outer headers, and was given no source address

    void leave_out(KernelRoute& route, const std::string& reason);
    void warn(const KernelRoute& route, const std::string& change);
};

// The config is valid unless it needs a source. A route that would make it invalid is left out.
Imported import_routes(const KernelRouting& routing, const std::string& source_address);

// Its two halves. They give a route that they leave out a defect, so the SIDs come first.
void import_sids(KernelRouting& routing, const std::string& source_address, Imported& imported);
void import_steering(KernelRouting& routing, Imported& imported);

} // namespace srv6::offline
