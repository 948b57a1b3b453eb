// SPDX-License-Identifier: Apache-2.0
// SR policies (RFC 9256), and the rules that steer packets into them.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/intent/locators.h"
#include "agent/topology/path.h"

namespace srv6::intent {

constexpr size_t max_rules = 4'000'000;

struct SegmentList {
    std::string name;
    uint32_t preference = 0; // the usable lists with the highest are active
    uint32_t weight = 1;     // its share among those
    // A list has only one of these three.
    std::vector<Address> segments;
    std::vector<Label> labels;
    std::shared_ptr<const topology::PathRequest> request; // for a list that is computed

    bool is_labelled() const { return request ? request->as_labels : !labels.empty(); }
};

// How segments are packed into CSID containers.
struct Compression {
    Csid flavor = Csid::none;
    Prefix block;
    unsigned csid_length = 16; // in bits
};

struct Policy {
    std::string name;
    const Headend* headend = nullptr;
    std::vector<SegmentList> lists;
    bool allows_native = false; // while no list is usable, the kernel routes its packets
    Compression compression;
    bool is_labelled = false;      // its lists are SR-MPLS
    std::optional<Address> source; // of its outer headers, in place of the node's
    abi::mobile mobile{};          // of H.M.GTP4.D

    bool inserts() const { return headend && headend->inserts; }
    bool carries_frames() const { return headend && headend->payload == Payload::ethernet; }
    bool is_from_gtp() const { return headend && headend->is_from_gtp; }
};

struct PortRange {
    uint16_t low = 0;
    uint16_t high = UINT16_MAX;

    auto operator<=>(const PortRange&) const = default;
};

// What a steering rule asks beyond the destination.
struct Conditions {
    std::string interface;
    std::optional<Prefix> source;
    std::optional<uint8_t> dscp;
    std::optional<uint8_t> protocol;
    std::optional<PortRange> source_ports;
    std::optional<PortRange> destination_ports;

    auto operator<=>(const Conditions&) const = default;
};

// Policies are named by their index in Intent::policies.
struct SteeringRule {
    Prefix destination;
    uint32_t table = 0;                           // 0: the interface's, or the main one
    std::optional<uint32_t> policy;               // none: Linux routes what it matches
    bool steers_own_traffic = false;              // it takes what the node itself sends, too
    bool after_decapsulation = false;             // it wins over a route for what End.DT decapsulates
    std::shared_ptr<const Conditions> conditions; // null for most
};

} // namespace srv6::intent
