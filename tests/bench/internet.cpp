// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/internet.h"

#include <set>

namespace srv6::bench {
namespace {

struct Share {
    unsigned length;
    size_t routes;
};

constexpr auto ipv4_shares = std::to_array<Share>({{8, 15},
                                                   {10, 35},
                                                   {11, 100},
                                                   {12, 300},
                                                   {13, 600},
                                                   {14, 1200},
                                                   {15, 2250},
                                                   {16, 13'500},
                                                   {17, 8000},
                                                   {18, 14'000},
                                                   {19, 25'000},
                                                   {20, 45'000},
                                                   {21, 55'000},
                                                   {22, 115'000},
                                                   {23, 105'000},
                                                   {24, 615'000}});
constexpr auto ipv6_shares = std::to_array<Share>({{29, 5000},
                                                   {32, 24'000},
                                                   {33, 3000},
                                                   {34, 3000},
                                                   {36, 8000},
                                                   {38, 2000},
                                                   {40, 20'000},
                                                   {42, 3000},
                                                   {44, 20'000},
                                                   {45, 3000},
                                                   {46, 6000},
                                                   {47, 7000},
                                                   {48, 96'000}});
constexpr size_t ipv6_allocations = 30'000;

// The unicast /8s, but for those with addresses of the rig, or of special use.
std::vector<Prefix> ipv4_blocks() {
    std::vector<Prefix> blocks;
    for (uint8_t first = 1; first < 224; first++)
        if (first != 127 && first != 169 && first != 192 && first != 198)
            blocks.push_back({{AF_INET, {first}}, 8});
    return blocks;
}

// IPv6 is sparse: routes lie in the /32s that the five registries gave out.
std::vector<Prefix> ipv6_blocks(Random& random) {
    const std::vector registries{prefix_of("2400::/12"), prefix_of("2600::/12"), prefix_of("2800::/12"),
                                 prefix_of("2a00::/12"), prefix_of("2c00::/12")};
    std::vector<Prefix> blocks;
    while (blocks.size() < ipv6_allocations)
        blocks.push_back({random_address(random_item(registries, random), random).masked(32), 32});
    return blocks;
}

std::vector<Route> routes_in(const std::vector<Prefix>& blocks, std::span<const Share> shares,
                             Random& random) {
    std::vector<Route> routes;
    for (const auto& [length, count] : shares) {
        std::set<Address> addresses;
        while (addresses.size() < count)
            addresses.insert(random_address(random_item(blocks, random), random).masked(length));
        for (const auto& address : addresses) {
            const Port port = random() % 2 == 0 ? core1 : ce0;
            routes.push_back(
                {{address, length}, tenant_table, port, static_cast<unsigned>(random() % gateways_per_port)});
        }
    }
    return routes;
}

} // namespace

Internet::Internet() {
    Random random(3);
    ipv4 = routes_in(ipv4_blocks(), ipv4_shares, random);
    ipv6 = routes_in(ipv6_blocks(random), ipv6_shares, random);
}

} // namespace srv6::bench
