// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"

namespace srv6::compile {
namespace {

constexpr unsigned loopback_ifindex = 1;
// The leaf of an own address in a trie. Any but 0 would do.
constexpr uint32_t is_own = 1 << TRIE_PLACE_SHIFT;

// Sets each source that is still missing from the first address that `is_wanted`.
template <typename IsWanted>
void fill_sources(abi::presence& presence, const host::Host& host, IsWanted is_wanted) {
    for (const auto& own : host.addresses) {
        if (own.is_broadcast || !own.address.is_unicast() || own.address.is_link_local() || !is_wanted(own))
            continue;
        if (own.address.family == AF_INET && presence.ipv4 == 0)
            presence.ipv4 = own.address.abi().words[0];
        else if (own.address.family == AF_INET6 && presence.ipv6.halves[0] == 0)
            presence.ipv6 = own.address.abi();
    }
}

uint32_t transit_flags(intent::Transit transit) {
    if (transit == intent::Transit::off)
        return 0;
    return abi::PORT_TRANSIT | (transit == intent::Transit::forced ? abi::PORT_FORCES_TRANSIT : 0);
}

void fill_set(abi::prefix_set& set, const std::vector<Prefix>& prefixes) {
    set.count = prefixes.size();
    std::ranges::transform(prefixes, set.prefixes, masked_address);
}

} // namespace

abi::port& Compiler::port_of(const host::Link& link) {
    const auto [entry, is_new] =
        ports_.try_emplace(link.ifindex, abi::port{.id = link.ifindex, .table = link.table});
    std::ranges::copy(link.mac, entry->second.mac);
    return entry->second;
}

uint32_t Compiler::table_of(const host::Link& link) const {
    const auto port = ports_.find(link.ifindex);
    return port == ports_.end() ? link.table : port->second.table;
}

abi::next_hop Compiler::port_hop(const host::Link* link) const {
    if (!link)
        return {};
    return {.ifindex = link->ifindex,
            .mtu = link->mtu,
            .flags = static_cast<__u16>(sends_by_xdp(*link) ? abi::NEXT_HOP_XDP : 0)};
}

// A next hop that is given by its MAC. On a VLAN it also gets a neighbour's name, under which the copy of
// the routing says whether XDP may add the tag.
abi::next_hop Compiler::station_hop(const host::Link& link, const Mac& mac) const {
    auto hop = port_hop(&link);
    std::ranges::copy(mac, hop.macs);
    std::ranges::copy(link.mac, hop.macs + mac.size());
    const auto address = routing::station_address(mac).abi();
    if (link.kind == "vlan")
        hop.name = abi::neighbour_name(link.ifindex, &address);
    return hop;
}

void Compiler::add_number(abi::number_kind kind, uint32_t key, uint32_t number) {
    tables_.numbers.push_back({{.id = abi::number_id(kind, key)}, number});
}

// What leaves by a port with netfilter is to pass its qdisc too.
bool Compiler::sends_by_xdp(const host::Link& link) const {
    const auto port = ports_.find(link.ifindex);
    return sends_xdp(link, host_) && (port == ports_.end() || !(port->second.flags & abi::PORT_NETFILTER));
}

// A macvlan in the mode passthru has its lower link's MAC, and so gets all of that link's packets.
static bool passes_all_through(const host::Link& link, const host::Host& host) {
    return std::ranges::any_of(host.links, [&](const auto& each) {
        return each.second.macvlan_of == link.ifindex && each.second.mac == link.mac;
    });
}

void Compiler::add_port(const InterfacePlan& interface) {
    const auto& link = *interface.link;
    auto& port = port_of(link);
    const auto set_if = [&](abi::port_flag flag, bool holds) {
        if (holds)
            port.flags |= flag;
    };
    port.flags |= abi::PORT_INGRESS | transit_flags(interface.rule.transit);
    set_if(abi::PORT_EXTERNAL, interface.is_external);
    set_if(abi::PORT_CHECKS_SOURCE, !intent_.security.internal_sources.empty());
    set_if(abi::PORT_HIDES_TAGS, interface.hides_tags);
    set_if(abi::PORT_ENSLAVED, link.is_port && !interface.acts_as_bond);
    set_if(abi::PORT_BOND_MEMBER, interface.acts_as_bond);
    set_if(abi::PORT_BARE, link.is_bare);
    set_if(abi::PORT_NETFILTER, interface.has_netfilter() && intent_.forwards());
    const bool follows = intent_.follows_kernel && interface.is_routed() && !link.is_bare &&
                         !interface.has_netfilter() && !passes_all_through(link, host_);
    set_if(abi::PORT_FOLLOWS, follows);
    set_if(abi::PORT_BYPASSES_FILTERS, follows && interface.rule.bypasses_filters.value_or(false));
    port.also_named = interface.acts_as_bond ? link.master : link.macvlan_of;
    port.table = interface.table;
    tables_.attachments.push_back({link.ifindex, interface.name, interface.xdp});
}

void Compiler::add_netfilter_links() {
    std::map<uint16_t, unsigned> ports; // by as much of the ifindex as a packet can carry
    for (const auto& interface : plan_.interfaces)
        if (interface.has_netfilter())
            ports.emplace(interface.link->ifindex, interface.link->ifindex);
    for (const auto& [low_bits, ifindex] : ports)
        add_number(abi::NUMBER_NETFILTER_PORT, low_bits, ifindex);

    for (const uint32_t table : plan_.netfilter_tables) {
        const auto* kernel_end = host_.find(host::netfilter_kernel_end(table));
        const auto* dataplane_end = host_.find(host::netfilter_dataplane_end(table));
        if (!kernel_end || !dataplane_end)
            continue;
        add_number(abi::NUMBER_NETFILTER_LINK, table, kernel_end->ifindex);
        auto& port = port_of(*dataplane_end);
        port.flags = abi::PORT_INGRESS | abi::PORT_DATAPLANE_END | abi::PORT_AFTER_NETFILTER;
        port.table = table;
        tables_.attachments.push_back({dataplane_end->ifindex, dataplane_end->name});
    }
}

void Compiler::add_ports() {
    for (const auto& interface : plan_.interfaces)
        if (interface.attach)
            add_port(interface);
    for (const auto& [name, link] : host_.links)
        if (sends_by_xdp(link))
            port_of(link).flags |= abi::PORT_SENDS_XDP;
    add_netfilter_links();

    tables_.settings.own_ingress = loopback_ifindex;
    const auto* kernel_end = host_.find(host::kernel_end);
    const auto* dataplane_end = host_.find(host::dataplane_end);
    if (!plan_.has_own_link || !kernel_end || !dataplane_end)
        return;
    tables_.settings.kernel_end = kernel_end->ifindex;
    tables_.settings.own_ingress = kernel_end->ifindex;
    tables_.settings.dataplane_end = dataplane_end->ifindex;
    for (const auto* link : {kernel_end, dataplane_end}) {
        port_of(*link).flags =
            abi::PORT_INGRESS | (link == kernel_end ? abi::PORT_KERNEL_END : abi::PORT_DATAPLANE_END);
        tables_.attachments.push_back({link->ifindex, link->name});
    }
}

void Compiler::add_own_addresses() {
    // A port that is given a table is still in the kernel's main one, or in its VRF.
    std::set<std::pair<uint32_t, uint32_t>> also_in;
    for (const auto& interface : plan_.interfaces)
        if (interface.is_routed() && interface.table != interface.link->table)
            also_in.emplace(interface.link->table, interface.table);
    // Own addresses are spared from steering. But an H.M.GTP4.D rule may take the GTP-U that is sent to
    // an own IPv4 address, so with such a policy the programs decide for those.
    const bool takes_gtp = std::ranges::any_of(
        tables_.policies, [](const abi::policy& policy) { return policy.lists.kind == abi::RANGE_GTP4; });
    const auto spare = [&](const Prefix& own, uint32_t table) {
        if (steered_tables_.contains(table) && (!takes_gtp || own.address.family != AF_INET))
            tables_.prefixes.push_back(prefix_entry(abi::TRIE_STEERING, table, own, abi::STEER_NOTHING));
    };
    const auto add = [&](abi::trie_kind kind, uint32_t table, const Prefix& own) {
        tables_.prefixes.push_back(prefix_entry(kind, table, own, is_own));
    };
    for (const auto& each : host_.addresses) {
        if (each.address.is_link_local() || each.address.is_loopback())
            continue;
        const Prefix own{each.address, each.address.width()};
        const auto address = each.address.abi();
        const auto bit = abi::own_filter_bit(&address);
        tables_.settings.own_filter[bit / 64] |= 1ULL << (bit % 64);
        add(abi::TRIE_OWN_ADDRESSES, each.table, own);
        spare(own, each.table);
        if (each.table == host::main_table)
            add(abi::TRIE_LINK_ADDRESSES, each.ifindex, own);
        // On a port that is given a table, Linux answers for every address of the kernel's table. But from
        // the core, the tenant reaches only the port's own addresses.
        for (const auto& [kernel_table, table] : also_in)
            if (kernel_table == each.table)
                spare(own, table);
        const auto port = ports_.find(each.ifindex);
        if (port != ports_.end() && port->second.table != each.table) {
            add(abi::TRIE_OWN_ADDRESSES, port->second.table, own);
            tables_.lent_addresses.push_back({port->second.table, each.address.family, address});
        }
    }
}

// Where what is decapsulated for the node comes in. Null for the port that it arrived on.
const host::Link* Compiler::delivery_device(uint32_t table) const {
    for (const auto& [name, link] : host_.links)
        if (link.kind == "vrf" && link.table == table)
            return &link;
    // NAT may give it another destination, and it must then stay in its table.
    if (table != host::main_table && plan_.netfilter_tables.contains(table))
        return host_.find(host::netfilter_kernel_end(table));
    // The own link is where the node's replies leave, so rp_filter accepts what comes from it.
    return needs_own_link_ ? host_.find(host::kernel_end) : nullptr;
}

void Compiler::add_presences() {
    auto with_rules = steered_tables_;
    auto tables = steered_tables_;
    tables.insert(host::main_table);
    for (const auto& sid : tables_.sids)
        tables.insert({sid.table4, sid.table6});
    for (const auto& [label, bound] : intent_.mpls.statics)
        tables.insert(bound.table);
    tables.erase(TABLE_BY_RULES);

    for (const auto& interface : plan_.interfaces) {
        if (!interface.attach)
            continue;
        abi::presence presence{};
        fill_sources(presence, host_,
                     [&](const auto& own) { return own.ifindex == interface.link->ifindex; });
        fill_sources(presence, host_, [&](const auto& own) { return own.table == interface.link->table; });
        tables_.presences.push_back({{.id = interface.link->ifindex}, presence});
        with_rules.insert(table_of(*interface.link));
    }
    for (const uint32_t table : tables) {
        const auto* device = delivery_device(table);
        const bool is_vrf = device && device->kind == "vrf";
        // A table that only End.DT* looks into has its way back through the main table's rules.
        abi::presence presence{.steering_table =
                                   is_vrf || with_rules.contains(table) ? table : host::main_table};
        // An address on one of the tenant's own ports is one that it knows.
        if (table != host::main_table)
            fill_sources(presence, host_, [&](const auto& own) {
                const auto port = ports_.find(own.ifindex);
                return port != ports_.end() && port->second.table == table;
            });
        fill_sources(presence, host_,
                     [&](const auto& own) { return own.table == (is_vrf ? table : host::main_table); });
        if (device) {
            presence.deliver_to = device->ifindex;
            std::ranges::copy(device->mac, presence.mac);
        }
        tables_.presences.push_back({{.id = PRESENCE_IN_TABLE | table}, presence});
    }
}

void Compiler::add_security() {
    fill_set(tables_.settings.sid_space, intent_.security.sid_space);
    fill_set(tables_.settings.internal_sources, intent_.security.internal_sources);
}

} // namespace srv6::compile
