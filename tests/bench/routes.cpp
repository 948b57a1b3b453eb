// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/routes.h"

#include <linux/rtnetlink.h>

#include <fmt/core.h>

namespace srv6::bench {
namespace {

constexpr uint8_t first_gateway = 0x10;

} // namespace

Address gateway_address(int family, Port port, unsigned number) {
    const auto link = static_cast<uint8_t>(port);
    const auto host = static_cast<uint8_t>(first_gateway + number);
    if (family == AF_INET)
        return {AF_INET, {192, 168, link, host}};
    return {AF_INET6, {0x20, 0x01, 0x0d, 0xb8, 0, link, 0, 0, 0, 0, 0, 0, 0, 0, 0, host}};
}

Mac gateway_mac(Port port, unsigned number) {
    return {2, 0, 0, 0, static_cast<uint8_t>(port), static_cast<uint8_t>(first_gateway + number)};
}

std::string gateway_commands() {
    std::string commands;
    for (const Port port : {core1, ce0}) {
        commands += fmt::format("address add 192.168.{}.1/24 dev {}\n", int{port}, ports.at(port));
        for (unsigned number = 0; number < gateways_per_port; number++)
            for (const int family : {AF_INET, AF_INET6})
                commands += fmt::format("neighbour add {} lladdr {} dev {}\n",
                                        gateway_address(family, port, number).text(),
                                        mac_text(gateway_mac(port, number)), ports.at(port));
    }
    return commands;
}

void set_route(host::Netlink& kernel, const Route& route) {
    const auto& [address, length] = route.prefix;
    const rtmsg header{.rtm_family = static_cast<uint8_t>(address.family),
                       .rtm_dst_len = static_cast<uint8_t>(length),
                       .rtm_protocol = RTPROT_STATIC,
                       .rtm_type = RTN_UNICAST};
    host::Request request(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE | NLM_F_ACK, header);
    request.with(RTA_TABLE, bytes_of(route.table))
        .with(RTA_DST, address.octets())
        .with(RTA_GATEWAY, gateway_address(address.family, route.port, route.gateway).octets());
    if (const int error = kernel.ask(request))
        throw Error::system("add a route to", route.prefix.text(), error);
}

void set_routes(const std::vector<Route>& routes) {
    host::Netlink kernel(NETLINK_ROUTE);
    for (const auto& route : routes)
        set_route(kernel, route);
}

void set_multipath_routes(const std::vector<Route>& routes) {
    std::string commands;
    for (const auto& route : routes) {
        commands += fmt::format("route replace {} table {}", route.prefix.text(), route.table);
        for (unsigned number = 0; number < gateways_per_port; number++)
            commands +=
                " nexthop via " + gateway_address(route.prefix.address.family, route.port, number).text();
        commands += '\n';
    }
    run_command("ip -batch -", commands);
}

Prefix prefix_of(std::string_view text) {
    return Prefix::parse(text).value();
}

Address random_address(const Prefix& within, Random& random) {
    Address address = within.address;
    const Address mask = Address::mask(within.length);
    for (size_t i = 0; i < address.width() / 8; i++)
        address.bytes[i] |= static_cast<uint8_t>(random() & ~mask.bytes[i]);
    return address;
}

} // namespace srv6::bench
