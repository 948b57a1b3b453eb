#pragma once

#include <string>
#include <utility>
#include <vector>

#include "loader/abi.h"

namespace srv6::loader {

enum class XdpUse { never, if_possible, required };

// An interface to attach to. tc always is.
struct Attachment {
    unsigned ifindex = 0;
    std::string name;
    XdpUse xdp = XdpUse::never;

    bool operator==(const Attachment&) const = default;
};

// One generation of the dataplane's configuration. The loader fills in the `generation` of keys
// and the `first_slot` of locators.
struct Tables {
    abi::settings settings{};
    std::vector<abi::port> ports;
    std::vector<abi::sid> sids;
    std::vector<abi::label> labels;
    std::vector<abi::path> paths;
    std::vector<abi::policy> policies;
    std::vector<abi::rule> rules;
    std::vector<abi::circuit> circuits;
    std::vector<abi::service> services;
    std::vector<abi::prefix_key> own_addresses;
    std::vector<std::pair<abi::prefix_key, __u32>> steering;
    std::vector<std::pair<abi::id_key, abi::presence>> presences;
    std::vector<std::pair<abi::place, __u32>> places;
    bool learns_macs = false;
    uint32_t flow_capacity = 0;
    // Not in use yet, but with no time to load them when they are.
    uint32_t features_to_come = 0;
    std::vector<Attachment> attachments;
};

} // namespace srv6::loader
