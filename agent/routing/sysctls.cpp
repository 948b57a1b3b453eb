// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/sysctls.h"

#include <cstdlib>
#include <fcntl.h>
#include <netinet/in.h>
#include <unistd.h>

#include "common/file.h"

namespace srv6::routing {
namespace {

// As in the kernel's ip-sysctl.rst. The inner packet's follow, in the same order.
constexpr uint32_t hash_source = 1 << 0;
constexpr uint32_t hash_destination = 1 << 1;
constexpr uint32_t hash_protocol = 1 << 2;
constexpr uint32_t hash_label = 1 << 3;
constexpr uint32_t hash_source_port = 1 << 4;
constexpr uint32_t hash_destination_port = 1 << 5;
constexpr unsigned inner_shift = 6;

uint32_t fields_of_policy(const std::string& family) {
    constexpr uint32_t addresses = hash_source | hash_destination;
    const uint32_t layer3 = family == "ipv4" ? addresses : addresses | hash_protocol | hash_label;
    switch (read_sysctl(family + "/fib_multipath_hash_policy")) {
    case 0: // layer 3
        return layer3;
    case 1: // layer 4
        return addresses | hash_protocol | hash_source_port | hash_destination_port;
    case 2: // the inner packet's layer 3
        return addresses << inner_shift;
    default:
        return read_sysctl(family + "/fib_multipath_hash_fields");
    }
}

abi::hash_fields masks_of(uint32_t fields) {
    const auto mask = [&](uint32_t field) { return fields & field ? UINT64_MAX : 0; };
    const auto ports =
        htonl((mask(hash_source_port) & 0xffff0000) | (mask(hash_destination_port) & 0x0000ffff));
    return {.src = mask(hash_source),
            .dst = mask(hash_destination),
            .flow = abi::flow_word(ports, htonl(mask(hash_label) & 0xfffff), mask(hash_protocol))};
}

} // namespace

uint32_t read_sysctl(const std::string& name) {
    const Fd file(open(("/proc/sys/net/" + name).c_str(), O_RDONLY | O_CLOEXEC));
    std::array<char, 16> text{};
    if (!file || ::read(file.get(), text.data(), text.size() - 1) < 0)
        return 0;
    return std::strtoul(text.data(), nullptr, 10);
}

Sysctls Sysctls::read() {
    return {.hash_fields = {fields_of_policy("ipv4"), fields_of_policy("ipv6")},
            .ipv4_skips_failed_neighbours = read_sysctl("ipv4/fib_multipath_use_neigh") != 0,
            .forwards_ipv6 = read_sysctl("ipv6/conf/all/forwarding") != 0,
            .filters_reverse_paths = read_sysctl("ipv4/conf/all/rp_filter") != 0,
            .flow_label_mode = static_cast<int>(read_sysctl("ipv6/seg6_flowlabel")),
            .hop_limit = read_sysctl("ipv6/conf/all/hop_limit"),
            .filters_tunnels = read_sysctl("netfilter/nf_hooks_lwtunnel") != 0};
}

abi::hash_fields Sysctls::outer_masks(int place) const {
    return masks_of(hash_fields.at(place));
}

abi::hash_fields Sysctls::inner_masks(int place) const {
    return masks_of(hash_fields.at(place) >> inner_shift);
}

bool Sysctls::hashes_inner(int place) const {
    return hash_fields.at(place) >> inner_shift != 0;
}

} // namespace srv6::routing
