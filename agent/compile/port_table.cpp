#include <algorithm>

#include "agent/compile/compiler.h"

namespace srv6::compile {
namespace {

constexpr unsigned loopback_ifindex = 1;
// Any leaf but 0.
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

uint16_t transit_flags(intent::Transit transit) {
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
            .flags = static_cast<__u16>(sends_xdp(*link, host_) ? abi::NEXT_HOP_XDP : 0)};
}

// On a VLAN it has a name, under which the copy says whether XDP may add the tag.
abi::next_hop Compiler::station_hop(const host::Link& link, const Mac& mac) const {
    auto hop = port_hop(&link);
    std::ranges::copy(link.mac, std::ranges::copy(mac, hop.macs).out);
    const auto address = routing::station_address(mac).abi();
    if (link.kind == "vlan")
        hop.name = abi::neighbour_name(link.ifindex, &address);
    return hop;
}

void Compiler::add_ports() {
    for (const auto& [name, link] : host_.links)
        if (sends_xdp(link, host_))
            port_of(link).flags |= abi::PORT_SENDS_XDP;
    for (const auto& interface : plan_.interfaces) {
        if (!interface.attach)
            continue;
        auto& port = port_of(*interface.link);
        port.flags |= abi::PORT_INGRESS | (interface.rule.is_external ? abi::PORT_EXTERNAL : 0) |
                      (interface.hides_tags ? abi::PORT_HIDES_TAGS : 0) |
                      (intent_.security.internal_sources.empty() ? 0 : abi::PORT_CHECKS_SOURCE);
        port.flags |= transit_flags(interface.rule.transit);
        port.table = interface.rule.table == 0 ? port.table : interface.rule.table;
        tables_.attachments.push_back({interface.link->ifindex, interface.name, interface.xdp});
    }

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
        if (interface.attach)
            also_in.emplace(interface.link->table, table_of(*interface.link));
    // A rule may take the GTP-U that is sent to one, so then the programs decide.
    const bool takes_gtp = std::ranges::any_of(
        tables_.policies, [](const abi::policy& policy) { return policy.lists.kind == abi::RANGE_GTP4; });
    const auto add = [&](const Prefix& own, uint32_t table) {
        tables_.prefixes.push_back(prefix_entry(abi::TRIE_OWN_ADDRESSES, table, own, is_own));
        if (steered_tables_.contains(table) && (!takes_gtp || own.address.family != AF_INET))
            tables_.prefixes.push_back(prefix_entry(abi::TRIE_STEERING, table, own, abi::STEER_NOTHING));
    };
    for (const auto& each : host_.addresses) {
        if (each.address.is_link_local())
            continue;
        const Prefix own{each.address, each.address.width()};
        const auto address = each.address.abi();
        const auto bit = abi::own_filter_bit(&address);
        tables_.settings.own_filter[bit / 64] |= 1ULL << bit % 64;
        add(own, each.table);
        if (each.table == host::main_table)
            tables_.prefixes.push_back(prefix_entry(abi::TRIE_LINK_ADDRESSES, each.ifindex, own, is_own));
        for (const auto& [kernel_table, table] : also_in) {
            if (kernel_table != each.table || table == each.table)
                continue;
            add(own, table);
            tables_.lent_addresses.push_back({table, each.address.family, address});
        }
    }
}

void Compiler::add_presences() {
    auto with_rules = steered_tables_;
    std::set<uint32_t> tables{host::main_table};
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
        const auto vrf = std::ranges::find_if(host_.links, [&](const auto& each) {
            return each.second.kind == "vrf" && each.second.table == table;
        });
        const bool is_vrf = vrf != host_.links.end();
        // A table that only End.DT* looks into has its way back through the main table's rules.
        abi::presence presence{.steering_table =
                                   is_vrf || with_rules.contains(table) ? table : host::main_table};
        fill_sources(presence, host_,
                     [&](const auto& own) { return own.table == (is_vrf ? table : host::main_table); });
        // The own link is where the node's replies leave, so rp_filter accepts what comes from it.
        if (const auto* device = is_vrf               ? &vrf->second
                                 : plan_.has_own_link ? host_.find(host::kernel_end)
                                                      : nullptr) {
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
