// SPDX-License-Identifier: Apache-2.0
// A routed network with its SIDs, whether a document, a fleet or IS-IS describes it.
#pragma once

#include <map>
#include <set>
#include <string>

#include "agent/net/address.h"
#include "agent/net/labels.h"

namespace srv6::topology {

enum class LastHop { php, no_php, explicit_null };

// The number of an IGP algorithm: RFC 8402 3.1.1. Plain shortest path first is 0.
constexpr uint8_t strict_spf = 1;

struct PrefixSid {
    Prefix prefix;
    uint8_t algorithm = 0;
    uint32_t value = 0;
    bool is_absolute = false; // the value is a label, not an index
    bool is_local = false;    // only its own router knows it
    bool is_node = false;     // the prefix stands for its router alone
    LastHop last_hop = LastHop::php;

    bool operator==(const PrefixSid&) const = default;
};

struct Service {
    std::string name;
    std::optional<Address> sid;
    std::optional<Label> label;

    bool operator==(const Service&) const = default;
};

// A termination point.
struct Port {
    std::string interface;
    std::vector<Address> addresses;

    bool operator==(const Port&) const = default;
};

struct Router {
    std::string name;
    std::optional<Address> router_id;
    std::map<std::string, Port> ports;
    std::map<Prefix, uint32_t> prefixes; // with their metrics
    bool is_overloaded = false;          // paths may start or end at it, but not cross it
    std::vector<Service> services;

    LabelBlock srgb;
    LabelBlock srlb;
    LabelBlock refused_srgb; // its ranges overlap: RFC 8660 2.3
    std::vector<PrefixSid> sids;
    std::optional<unsigned> label_depth; // its MSD: how many labels it can push

    std::vector<Prefix> locators;
    std::optional<Address> end_sid;
    std::optional<unsigned> segment_depth; // its MSD for H.Encaps
    bool decapsulates = true;              // its End and End.X SIDs have the flavor USD

    // The SID's place in any SRGB. An absolute label outside this router's has none.
    std::optional<uint32_t> index_of(const PrefixSid& sid) const {
        return sid.is_absolute ? srgb.index(sid.value) : sid.value;
    }
    bool operator==(const Router&) const = default;
};

struct Metrics {
    uint32_t igp = 10;
    std::optional<uint32_t> te;
    std::optional<uint32_t> delay;
    std::set<uint32_t> admin_groups;
    std::set<uint32_t> srlgs;

    bool operator==(const Metrics&) const = default;
};

// One direction. Routers are named by their index.
struct Link {
    std::string name;
    size_t from = 0;
    size_t to = 0;
    std::string from_port; // a key of Router::ports; empty if unknown
    std::string to_port;
    Metrics metrics;
    std::optional<Label> label;          // its adjacency SID
    std::optional<Label> ipv6_label;     // if it has one for each family
    std::optional<Label> shared_label;   // of a set of links
    std::optional<unsigned> label_depth; // its MSD, which overrides its router's
    std::optional<Address> end_x_sid;

    bool is_reverse_of(const Link& other) const;
    bool operator==(const Link&) const = default;
};

struct Topology {
    std::string name;
    std::vector<Router> routers;
    std::vector<Link> links;

    std::optional<size_t> find(std::string_view router) const;
    bool operator==(const Topology&) const = default;
};

} // namespace srv6::topology
