// SPDX-License-Identifier: Apache-2.0
// The settings that bear on forwarding, and that the kernel sends no event for.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "common/abi.h"

namespace srv6::routing {

// Under /proc/sys/net. 0 if it is not there.
uint32_t read_sysctl(const std::string& name);

struct Sysctls {
    // By FAMILY_PLACE(), in the bits of fib_multipath_hash_fields, whichever policy chose them.
    std::array<uint32_t, 2> hash_fields{};
    bool ipv4_skips_failed_neighbours = false;
    bool forwards_ipv6 = false;
    bool filters_reverse_paths = false; // on all interfaces
    // For seg6 routes.
    int flow_label_mode = 0;
    uint32_t hop_limit = 0;       // of a link with no IPv6
    bool filters_tunnels = false; // nf_hooks_lwtunnel

    static Sysctls read();
    abi::hash_fields outer_masks(int place) const;
    abi::hash_fields inner_masks(int place) const;
    bool hashes_inner(int place) const;
    bool operator==(const Sysctls&) const = default;
};

} // namespace srv6::routing
