#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/intent/behaviors.h"
#include "agent/net/address.h"

// What the config asks for, checked, as plain structs. Nothing here depends on the host.
namespace srv6::intent {

constexpr size_t max_sids = 4'000'000;
constexpr size_t max_rules = 4'000'000;
constexpr size_t max_services = 16'384;

enum class Mode { automatic, xdp, tc };

struct InterfaceRule {
    std::string pattern;
    Mode mode = Mode::automatic;
};

struct Encapsulation {
    Address source;
    uint8_t hop_limit = 64;
    uint8_t traffic_class = 0;
    bool propagate_hop_limit = false;
    bool propagate_traffic_class = false;
};

struct Path {
    uint8_t index = 0;
    std::string interface;
    std::optional<Address> next_hop;
    uint32_t weight = 1;
};

struct Sid {
    uint32_t function = 0;
    const Behavior* behavior = nullptr;
    uint32_t table4 = 0;
    uint32_t table6 = 0;
    std::vector<Path> paths;
};

struct Locator {
    std::string name;
    bool enabled = false;
    Prefix prefix;
    unsigned function_length = 16;
    std::vector<Sid> sids; // by function

    uint32_t max_function() const { return UINT32_MAX >> (32 - function_length); }
    Address sid(uint32_t function) const {
        return prefix.address.with_bits(prefix.length, function_length, function);
    }
    const Sid* find(uint32_t function) const;
};

struct Service {
    std::string name;
    const Behavior* behavior = nullptr;
    bool admin_up = false;
    std::string locator; // empty: the first that is enabled
    std::optional<uint32_t> function;
    std::string out_interface;
    std::string in_interface;
    std::array<bool, abi::INNER_TYPES> takes{};
    std::optional<Mac> next_hop;
    std::array<std::optional<Address>, abi::INNER_TYPES> next_hop_address;
};

struct SegmentList {
    std::string name;
    uint32_t preference = 0;
    uint32_t weight = 1;
    std::vector<Address> segments;
};

struct Policy {
    std::string name;
    const Headend* headend = nullptr;
    std::vector<SegmentList> lists;
};

struct SteeringRule {
    Prefix destination;
    uint32_t policy = 0; // index into Intent::policies
};

struct Intent {
    bool enabled = false;
    std::vector<InterfaceRule> interfaces;
    Encapsulation encapsulation;
    std::vector<Locator> locators;
    std::vector<Service> services;
    std::vector<Policy> policies;
    std::vector<SteeringRule> steering;

    bool is_up(const Locator& locator) const { return enabled && locator.enabled; }
};

} // namespace srv6::intent
