// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/kernel_routing.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include <fmt/core.h>

#include "agent/host/seg6.h"

namespace srv6::offline {
namespace {

KernelRoute::Type type_of(uint8_t type) {
    switch (type) {
    case RTN_UNICAST:
        return KernelRoute::Type::unicast;
    case RTN_THROW:
        return KernelRoute::Type::passes_on;
    case RTN_BLACKHOLE:
    case RTN_UNREACHABLE:
    case RTN_PROHIBIT:
        return KernelRoute::Type::reject;
    default:
        return KernelRoute::Type::own;
    }
}

class HostReader {
public:
    KernelRouting read() {
        routing_.tunnel_source = host::tunnel_source();
        for (const auto& [name, link] : host_.links)
            if (link.kind == "vrf")
                routing_.vrf_tables.insert(link.table);
        for (const int family : {AF_INET, AF_INET6}) {
            const host::Request request(RTM_GETROUTE, NLM_F_DUMP,
                                        rtmsg{.rtm_family = static_cast<uint8_t>(family)});
            host::dump_whole(NETLINK_ROUTE, request, "the routes", [&](const nlmsghdr& reply) {
                if (const auto route = host::parse_route(reply))
                    add_route(*route);
            });
            add_rules(family);
        }
        return std::move(routing_);
    }

private:
    std::string name_of(unsigned ifindex) const {
        const auto* link = host_.find(ifindex);
        return link ? link->name : "";
    }

    void add_leg(const host::Leg& leg, KernelRoute& route) const {
        auto& added = route.legs.emplace_back(
            KernelLeg{.device = name_of(leg.gateway.ifindex), .gateway = leg.gateway.address});
        if (leg.weight != 1)
            added.weight = leg.weight;
        const auto seg6 = host::parse_seg6(leg);
        if (!seg6)
            return;
        added.seg6 = {.is_sid = seg6->is_sid,
                      .behavior = seg6->behavior(),
                      .segments = seg6->segments(),
                      .table = seg6->table,
                      .next_hop = seg6->next_hop,
                      .egress = name_of(seg6->egress),
                      .block_length = seg6->block_length,
                      .csid_length = seg6->csid_length};
        if (!seg6->oddity.empty())
            route.defect = "it has " + seg6->oddity;
    }

    void add_route(const host::RouteMessage& message) {
        const auto& way = message.way;
        KernelRoute route{.destination = message.prefix,
                          .table = message.table,
                          .metric = message.metric,
                          .type = type_of(way.type),
                          .source = message.source,
                          .tos = message.tos,
                          .has_more = !way.is_plain || way.mtu != 0 || way.hop_limit != 0};
        for (const auto& leg : way.object == 0 ? way.legs : host::legs_of(way.object, objects_))
            add_leg(leg, route);
        routing_.routes.push_back(std::move(route));
    }

    void add_rules(int family) {
        for (const auto& rule : host::list_rules(family)) {
            const bool selects_by_more = !rule.selects_by_source_alone || rule.is_inverted || rule.has_mark ||
                                         rule.names_egress || rule.suppresses || rule.action != FR_ACT_TO_TBL;
            if (rule.takes_vrf_table || rule.is_ours || rule.table == RT_TABLE_LOCAL)
                continue;
            if (rule.table == host::main_table && !selects_by_more && !rule.source && rule.ingress.empty())
                return;
            routing_.rules.push_back({.priority = rule.priority,
                                      .family = family,
                                      .table = rule.table,
                                      .source = rule.source,
                                      .ingress = rule.ingress,
                                      .selects_by_more = selects_by_more});
        }
    }

    const host::Host host_ = host::take_snapshot({});
    const host::NextHopObjects objects_ = host::list_next_hop_objects();
    KernelRouting routing_;
};

} // namespace

bool KernelRoute::has_seg6() const {
    return std::ranges::any_of(legs, [](const KernelLeg& leg) { return leg.seg6.has_value(); });
}

std::string KernelRoute::name() const {
    auto text = "the route to " + destination.text();
    if (source)
        text += " from " + source->text();
    if (tos != 0)
        text += fmt::format(" with TOS {:#x}", tos);
    return table == host::main_table ? text : fmt::format("{} in table {}", text, table);
}

KernelRouting read_host_routing() {
    return HostReader().read();
}

} // namespace srv6::offline
