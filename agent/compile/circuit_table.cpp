// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"

namespace srv6::compile {

uint32_t Compiler::add_circuit(const abi::circuit& circuit) {
    tables_.circuits.push_back(circuit);
    return tables_.circuits.size() - 1;
}

void Compiler::attach_circuit(const intent::Attachment& attachment, uint32_t circuit) {
    const auto* link = host_.find(attachment.interface);
    if (!link)
        return;
    tables_.places.push_back(
        {{.owner = link->ifindex, .kind = abi::PLACE_PORT, .vlan = attachment.vlan}, circuit});
    auto& port = port_of(*link);
    port.flags |= attachment.vlan == 0 ? abi::PORT_CIRCUIT : abi::PORT_VLAN_CIRCUITS;
    if (attachment.vlan == 0)
        port.circuit = circuit;
}

// A flood list holds the ports and then the peers. Each Ethernet segment has its own list, since
// its Arg.FE2 is in the peers' headers.
void Compiler::add_bridge(uint32_t id, const intent::Bridge& bridge) {
    const auto port_circuit = [&](const intent::Bridge::Port& port) {
        return abi::circuit{.via = port_hop(host_.find(port.attachment.interface)),
                            .bridge = id,
                            .ageing = bridge.ageing_seconds,
                            .vlan = port.attachment.vlan,
                            .segment = port.segment};
    };
    auto ports = bridge.ports;
    std::erase_if(ports, [&](const auto& port) { return !host_.find(port.attachment.interface); });
    std::map<uint16_t, abi::range> floods{{0, {}}};
    for (const auto& port : ports)
        floods.try_emplace(port.segment);
    for (auto& [segment, flood] : floods) {
        flood = {.first = static_cast<__u32>(tables_.circuits.size()),
                 .count = static_cast<__u16>(ports.size() + bridge.peers.size())};
        for (const auto& port : ports)
            add_circuit(port_circuit(port));
        for (const auto& peer : bridge.peers)
            add_circuit(
                {.paths = add_policy_paths(peer.flood_policy,
                                           {.argument = segment, .argument_offset = peer.argument_offset}),
                 .bridge = id});
    }
    bridge_ports_[id] = {.first = floods[0].first, .count = static_cast<__u16>(ports.size())};

    for (const auto& port : ports) {
        auto circuit = port_circuit(port);
        circuit.flood = floods[port.segment];
        attach_circuit(port.attachment, add_circuit(circuit));
    }
    for (const auto& peer : bridge.peers) {
        const uint32_t circuit =
            add_circuit({.paths = tables_.policies[peer.unicast_policy].lists, .bridge = id});
        tables_.places.push_back(
            {{.owner = id, .kind = abi::PLACE_PEER, .address = peer.source.abi()}, circuit});
    }
    tables_.learns_macs = true;
}

void Compiler::add_layer2() {
    for (const auto& [attachment, policy] : intent_.pseudowires)
        if (!is_native(policy, intent_, plan_))
            attach_circuit(attachment, add_circuit({.paths = tables_.policies[policy].lists}));
    for (const auto& [id, ports] : intent_.vlan_tables) {
        for (const auto& [vlan, interface] : ports) {
            // The trie takes the VLAN as a prefix. A leaf of 0 is none, so circuits count from 1 there.
            constexpr unsigned vlan_length = 16;
            const Prefix entry{Address{}.with_bits(0, vlan_length, vlan), vlan_length};
            const uint32_t circuit = add_circuit({.via = port_hop(host_.find(interface))});
            tables_.prefixes.push_back(
                prefix_entry(abi::TRIE_VLANS, id, entry, (circuit + 1) << TRIE_PLACE_SHIFT));
        }
    }
    for (const auto& [id, bridge] : intent_.bridges)
        add_bridge(id, bridge);
}

uint32_t Compiler::add_sid_circuit(const intent::Sid& sid) {
    if (sid.behavior->code == abi::BEHAVIOR_END_DX2)
        return add_circuit({.via = port_hop(host_.find(sid.paths.front().interface))});

    const auto bridge = intent_.bridges.find(sid.l2_table);
    const bool is_configured = bridge != intent_.bridges.end();
    abi::circuit circuit{.bridge = sid.l2_table,
                         .ageing = (is_configured ? bridge->second : intent::Bridge{}).ageing_seconds};
    tables_.learns_macs = true;
    if (is_configured && sid.paths.empty()) {
        circuit.flood = bridge_ports_.at(sid.l2_table);
        return add_circuit(circuit);
    }

    // An End.DT2M's own paths; or with no bridge, those of every End.DT2M of the table.
    std::map<std::string, uint8_t> ports;
    for (const auto& locator : intent_.locators)
        for (const auto& other : locator.sids)
            if (other.l2_table == sid.l2_table && (&other == &sid || sid.paths.empty()))
                for (const auto& path : other.paths)
                    ports.emplace(path.interface, path.index);
    circuit.flood.first = tables_.circuits.size();
    for (const auto& [interface, index] : ports)
        if (const auto* link = host_.find(interface))
            add_circuit({.via = port_hop(link), .bridge = sid.l2_table, .segment = index});
    circuit.flood.count = tables_.circuits.size() - circuit.flood.first;
    return add_circuit(circuit);
}

} // namespace srv6::compile
