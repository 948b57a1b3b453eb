// SPDX-License-Identifier: Apache-2.0
// Services, and how their proxies reach them.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "agent/intent/behaviors.h"
#include "agent/net/labels.h"
#include "agent/net/probe.h"

namespace srv6::intent {

constexpr size_t max_services = 16'384;
constexpr size_t max_flows = 1 << 24;

// One of the copies of a service that share its traffic.
struct Instance {
    uint32_t id = 0;
    std::string out_interface;
    std::string in_interface; // an SR-aware service need not have one
    std::optional<Mac> next_hop;
    // By INNER_PLACE(), in place of a MAC. With no IPv4 address given, both places have the IPv6 one.
    std::array<std::optional<Address>, INNER_PLACES> next_hop_address;
    std::optional<Probe> probe; // takes it out while it does not answer
};

struct Service {
    std::string name;
    const Behavior* behavior = nullptr;
    bool admin_up = false;
    bool is_down_by_default = false; // the config has no admin-status
    bool bypasses = false;           // while it is down, packets go on without it
    std::string locator;             // empty: the one it was given before, or the first enabled
    // Which SID of its locator, or which label, it asks for. Nothing: one is allocated.
    std::optional<uint32_t> sid_number;
    unsigned flags = 0; // abi::service_flag
    std::vector<Instance> instances;
    // Of a static proxy.
    std::vector<Address> segments;
    std::vector<Label> labels;
    std::optional<Address> source;
    // Of a proxy that learns.
    uint8_t hop_limit_margin = 0; // a smaller change of the hop limit is not learned
    uint32_t idle_seconds = 0;    // after which a per-flow cache forgets a flow
    uint32_t max_flows = 0;       // that a per-flow cache holds

    bool takes(int inner_type) const { return flags & 1U << inner_type; }
    bool is_labelled() const { return flags & abi::SERVICE_LABELLED; }
    bool learns() const { return flags & (abi::SERVICE_CACHES | abi::SERVICE_PER_FLOW); }
};

// Whether two services may return on one interface: their packets can be told apart, or need not be.
bool can_share_return(const Service& a, const Service& b);

} // namespace srv6::intent
