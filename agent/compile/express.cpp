// SPDX-License-Identifier: Apache-2.0
// Marks the SIDs and ports that bpf/express/ can serve, so that it need not work that out per packet.
#include "agent/compile/compiler.h"

namespace srv6::compile {
namespace {

bool is_simple_proxy(const abi::service& service) {
    constexpr uint16_t unusual = abi::SERVICE_TAKES_FRAMES | abi::SERVICE_PER_FLOW |
                                 abi::SERVICE_MASQUERADES | abi::SERVICE_SR_AWARE | abi::SERVICE_SHARES_PORT |
                                 abi::SERVICE_CLOSED | abi::SERVICE_LABELLED;
    return !(service.flags & unusual) && service.instance_count == 0 && service.instance_counter == 0;
}

// Whether a rule may steer what is decapsulated into the table. Tables share the 64 bits of the mask.
bool may_be_hub(uint32_t table, const abi::settings& settings) {
    const uint32_t bit = (table == TABLE_BY_RULES ? host::main_table : table) % 64;
    return (settings.hub_tables >> bit) & 1;
}

void mark_sid(abi::sid& sid, const loader::Tables& tables) {
    const auto& settings = tables.settings;
    const bool has_usual_flavors = !(sid.flags & abi::SID_REPLACE_CSID);
    if (sid.behavior == abi::BEHAVIOR_END) {
        sid.is_simple = has_usual_flavors;
    } else if (sid.behavior == abi::BEHAVIOR_END_DT) {
        const bool steers_ipv4 = sid.flags & abi::SID_TAKES_IPV4 && may_be_hub(sid.table4, settings);
        const bool steers_ipv6 = sid.flags & abi::SID_TAKES_IPV6 && may_be_hub(sid.table6, settings);
        sid.is_simple =
            !settings.propagate_hop_limit && !settings.restores_dscp && !steers_ipv4 && !steers_ipv6;
    } else if (sid.behavior == abi::BEHAVIOR_END_AS_AD) {
        const auto& service = tables.services[sid.service];
        sid.is_simple = has_usual_flavors && is_simple_proxy(service);
        sid.has_gateway = service.via[abi::INNER_IPV4].name != 0 || service.via[abi::INNER_IPV6].name != 0;
    }
}

void mark_port(abi::port& port, const loader::Tables& tables) {
    constexpr uint32_t other_uses =
        abi::PORT_HIDES_TAGS | abi::PORT_CIRCUIT | abi::PORT_VLAN_CIRCUITS | abi::PORT_SERVICE_FRAMES;
    if (!(port.flags & abi::PORT_INGRESS) || port.flags & other_uses)
        return;
    for (const int type : {abi::INNER_IPV4, abi::INNER_IPV6})
        if ((port.flags & (1 << type)) && !is_simple_proxy(tables.services[port.services[type]]))
            return;
    if (port.flags & (abi::PORT_SERVICE_IPV4 | abi::PORT_SERVICE_IPV6))
        port.flags |= abi::PORT_SIMPLE_RETURN;
}

} // namespace

void mark_express(loader::Tables& tables) {
    for (auto& sid : tables.sids)
        mark_sid(sid, tables);
    for (auto& locator : tables.settings.locators)
        if (locator.kind == abi::LOCATOR_IS_SID)
            mark_sid(locator.itself, tables);
    for (auto& port : tables.ports)
        mark_port(port, tables);
}

} // namespace srv6::compile
