#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/intent/behaviors.h"
#include "agent/net/address.h"
#include "agent/net/probe.h"
#include "agent/topology/path.h"

// What the config asks for, checked, as plain structs. Nothing here depends on the host.
namespace srv6::intent {

constexpr size_t max_sids = 4'000'000;
constexpr size_t max_rules = 4'000'000;
constexpr size_t max_services = 16'384;
constexpr size_t max_flows = 1 << 24;

enum class Mode { automatic, xdp, tc };

enum class Transit { off, on, forced };

struct InterfaceRule {
    std::string pattern;
    Mode mode = Mode::automatic;
    std::optional<bool> is_external;
    std::optional<bool> has_netfilter;
    uint32_t table = 0; // 0: its VRF's
    Transit transit = Transit::off;
};

struct Security {
    std::vector<Prefix> sid_space;
    std::vector<Prefix> internal_sources;
};

// Maximum SID depths. 127 is the longest SRH that the format allows.
struct Msd {
    unsigned segments_left = 127;
    unsigned popped = 127;
    unsigned pushed = MAX_SEGMENTS;
    unsigned decapsulated = 127;
};

struct Rate {
    uint32_t per_second = 100;
    uint32_t burst = 50;
};

struct Encapsulation {
    Address source;
    uint8_t hop_limit = 64;
    uint8_t traffic_class = 0;
    bool propagate_hop_limit = false;
    bool propagate_traffic_class = false;
    bool restores_dscp = false; // at decapsulation
};

enum class Role { primary, backup, both };

struct Path {
    uint8_t index = 0;
    std::string interface;
    std::optional<Address> next_hop;
    uint32_t table = 0;
    std::vector<Address> segments;
    uint32_t weight = 1;
    Role role = Role::primary;
    std::optional<uint8_t> backup;
    std::vector<Label> labels;
};

struct Sid {
    uint32_t function = 0;
    const Behavior* behavior = nullptr;
    uint32_t table4 = 0;
    uint32_t table6 = 0;
    uint32_t l2_table = 0;
    std::vector<Path> paths;
    bool is_protected = false;
    bool is_policys = false; // a policy's binding-sid, not in the static tree
    bool takes_argument = false;
    std::optional<uint32_t> policy;
    std::optional<Address> source;
    std::shared_ptr<const abi::mobile> mobile;
};

enum class Csid { none, next, replace };

struct Locator {
    std::string name;
    bool enabled = false;
    Prefix prefix;
    unsigned function_length = 16;
    Csid csid = Csid::none;
    unsigned block_length = 32;
    std::vector<Sid> sids; // by function

    uint32_t max_function() const { return UINT32_MAX >> (32 - function_length); }
    Address sid(uint32_t function) const {
        return prefix.address.with_bits(prefix.length, function_length, function);
    }
    const Sid* find(uint32_t function) const;
    // With NEXT-CSID, a function in the top eighth also matches right behind the block.
    bool is_in_local_range(uint32_t function) const {
        return csid == Csid::next && function >> (function_length - 3) == 7;
    }
    Prefix block() const { return {prefix.address.masked(block_length), block_length}; }
};

struct Instance {
    uint32_t id = 0;
    std::string out_interface;
    std::string in_interface; // an SR-aware service need not have one
    std::optional<Mac> next_hop;
    std::array<std::optional<Address>, INNER_PLACES> next_hop_address;
    std::optional<Probe> probe;
};

struct Service {
    std::string name;
    const Behavior* behavior = nullptr;
    bool admin_up = false;
    bool bypasses = false;
    std::string locator;              // empty: the first that is enabled
    std::optional<uint32_t> function; // or label
    unsigned flags = 0;               // abi::service_flag
    std::vector<Instance> instances;
    // Of a static proxy.
    std::vector<Address> segments;
    std::vector<Label> labels;
    std::optional<Address> source;
    // Of the others.
    uint8_t hop_limit_margin = 0;
    uint32_t idle_seconds = 0;
    uint32_t max_flows = 0;

    bool takes(int inner_type) const { return flags & 1U << inner_type; }
    bool is_labelled() const { return flags & abi::SERVICE_LABELLED; }
    bool learns() const { return flags & (abi::SERVICE_CACHES | abi::SERVICE_PER_FLOW); }
};

bool can_share_return(const Service& a, const Service& b);

struct SegmentList {
    std::string name;
    uint32_t preference = 0;
    uint32_t weight = 1;
    // One of these.
    std::vector<Address> segments;
    std::vector<Label> labels;
    std::shared_ptr<const topology::PathRequest> request;

    bool is_labelled() const { return request ? request->as_labels : !labels.empty(); }
};

struct Compression {
    Csid flavor = Csid::none;
    Prefix block;
    unsigned csid_length = 16;
};

struct Policy {
    std::string name;
    const Headend* headend = nullptr;
    std::vector<SegmentList> lists;
    bool allows_native = false;
    Compression compression;
    bool is_labelled = false;
    std::optional<Address> source;
    abi::mobile mobile{}; // of H.M.GTP4.D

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
    uint32_t table = 0; // 0: the interface's, or the main one
    uint32_t policy = 0;
    bool steers_own_traffic = false;
    bool after_decapsulation = false;
    std::shared_ptr<const Conditions> conditions; // null for most
};

// A port, or one VLAN on it.
struct Attachment {
    std::string interface;
    uint16_t vlan = 0;

    auto operator<=>(const Attachment&) const = default;
};

struct Pseudowire {
    Attachment attachment;
    uint32_t policy = 0;
};

struct Bridge {
    struct Port {
        Attachment attachment;
        uint16_t segment = 0;
    };
    struct Peer {
        Address source;
        uint32_t unicast_policy = 0;
        uint32_t flood_policy = 0;
        unsigned argument_offset = 64;
    };

    uint32_t ageing_seconds = 300;
    std::vector<Port> ports;
    std::vector<Peer> peers;
};

struct Adjacency {
    std::string interface;
    std::vector<Address> next_hops;
    std::string node;
    std::optional<Label> label;
    LabelBlock srgb;
    std::map<Prefix, topology::LastHop> prefixes;
    topology::Metrics metrics;
};

struct StaticLabel {
    uint32_t table = 0;
    std::string interface;
};

struct Mpls {
    bool is_used = false;
    bool propagates_ttl = true;
    unsigned depth = MAX_LABELS;
    LabelBlock srgb;
    LabelBlock srlb;
    std::vector<topology::PrefixSid> connected;
    std::vector<topology::PrefixSid> local;
    std::vector<topology::PrefixSid> mapped;
    std::map<Label, StaticLabel> statics;
    std::set<Label> bound; // to anything but a service

    const LabelBlock& block_of(const topology::PrefixSid& sid) const {
        return sid.is_local && !srlb.empty() ? srlb : srgb;
    }
    std::optional<Label> label_of(const topology::PrefixSid& sid) const {
        return sid.is_absolute ? sid.value : block_of(sid).label(sid.value);
    }
};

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
    std::string socket_directory;
    std::string system_id;
    std::vector<std::string> areas;
    unsigned levels = 3;
    bool is_overloaded = false;
    IsisKey key;
    std::vector<IsisInterface> interfaces;
    std::optional<size_t> locator; // in Intent::locators, if one is advertised
    bool advertises_labels = false;
    bool protects_links = false;
    std::chrono::milliseconds loop_avoidance{}; // 0: none
    std::vector<std::string> beyond_frr;        // in words
};

struct Intent {
    bool enabled = false;
    std::vector<InterfaceRule> interfaces;
    Security security;
    Msd msd;
    Rate icmp_errors;
    Rate oam_copies;
    uint32_t copy_budget = 128 << 20; // bytes
    Encapsulation encapsulation;
    std::vector<Locator> locators;
    std::vector<Service> services;
    std::vector<Policy> policies;
    // By destination, the shorter first; for one destination, in order of precedence.
    std::vector<SteeringRule> steering;
    std::vector<Pseudowire> pseudowires;
    std::map<uint32_t, std::map<uint16_t, std::string>> vlan_tables;
    std::map<uint32_t, Bridge> bridges;
    Mpls mpls;
    std::vector<Adjacency> adjacencies;
    std::shared_ptr<const topology::Topology> topology;
    std::optional<size_t> own_router; // in it
    std::optional<Isis> isis;         // if it is enabled
    bool prefers_learned_topology = false;

    bool is_up(const Locator& locator) const { return enabled && locator.enabled; }
    // SR-MPLS has no switch.
    bool runs(const Policy& policy) const { return enabled || policy.is_labelled; }
    bool forwards() const { return enabled || mpls.is_used; }
};

} // namespace srv6::intent
