// SPDX-License-Identifier: Apache-2.0
// What the config asks for, checked, as plain structs. Nothing here depends on the host.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/intent/dataplane.h"
#include "agent/intent/isis.h"
#include "agent/intent/layer2.h"
#include "agent/intent/locators.h"
#include "agent/intent/mpls.h"
#include "agent/intent/policies.h"
#include "agent/intent/services.h"

namespace srv6::intent {

struct Intent {
    bool enabled = false; // srv6/enable
    std::vector<InterfaceRule> interfaces;
    bool follows_kernel = false; // the dataplane runs its seg6 routes too
    Security security;
    Msd msd;
    Rate icmp_errors;
    Rate oam_copies;                  // of packets with the O-flag
    uint32_t copy_budget = 128 << 20; // bytes, for the copy of the routes
    Encapsulation encapsulation;
    std::vector<Locator> locators;
    std::vector<Service> services;
    std::vector<Policy> policies;
    // By destination, the shorter first; for one destination, in order of precedence.
    std::vector<SteeringRule> steering;
    std::vector<Pseudowire> pseudowires;
    // For End.DX2V: the interface, by table and then by VLAN.
    std::map<uint32_t, std::map<uint16_t, std::string>> vlan_tables;
    std::map<uint32_t, Bridge> bridges; // by id
    Mpls mpls;
    std::vector<Adjacency> adjacencies;
    std::shared_ptr<const topology::Topology> topology; // the configured one, or null
    std::optional<size_t> own_router;                   // this node's index in its routers
    std::optional<Isis> isis;                           // if it is enabled
    bool prefers_learned_topology = false;              // IS-IS runs, and the config chooses no network

    bool is_up(const Locator& locator) const { return enabled && locator.enabled; }
    // SR-MPLS has no leaf that enables it.
    bool runs(const Policy& policy) const { return enabled || policy.is_labelled; }
    bool forwards() const { return enabled || mpls.is_used; }
};

} // namespace srv6::intent
