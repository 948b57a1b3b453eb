// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/hops.h"

#include <algorithm>
#include <netinet/in.h>

#include "agent/routing/directory.h"
#include "loader/trie.h"

namespace srv6::routing {

// XDP may send past a VLAN device, on its lower link, only if the device does nothing to a packet but add the
// tag.
void Hops::add_xdp(abi::next_hop& record, const Link& link) const {
    if (needs_.xdp_senders.contains(link.ifindex)) {
        record.flags |= abi::NEXT_HOP_XDP;
        return;
    }
    const auto& control = link.traffic_control;
    if (!link.vlan || !needs_.xdp_senders.contains(link.vlan->lower) || !control ||
        control->qdisc != "noqueue" || !control->egress_bystander().empty())
        return;
    record.flags |= abi::NEXT_HOP_XDP | abi::NEXT_HOP_TAGGED;
    record.vlan = {link.vlan->lower, link.vlan->protocol, htons(link.vlan->id)};
}

abi::next_hop Hops::record_of(const HopKey& key) const {
    const auto& address = key.gateway.address;
    abi::next_hop record{.ifindex = key.gateway.ifindex,
                         .family = static_cast<__u16>(address ? address->family : key.family),
                         .gateway = address.value_or(Address{}).abi()};
    const auto* link = links_.find(key.gateway.ifindex);
    if (!link)
        return record;
    record.mtu = key.family == AF_INET6 && link->has_ipv6 ? std::min(link->mtu, link->ipv6_mtu) : link->mtu;
    if (key.route_mtu != 0)
        record.mtu = std::min(record.mtu, key.route_mtu);
    if (!link->traffic_control || !links_.egress_bystander(*link).empty())
        record.flags |= abi::NEXT_HOP_FILTERED;

    const auto* neighbour = links_.find(key.gateway);
    std::optional<Mac> mac = neighbour ? neighbour->mac : std::nullopt;
    if (address && address->family == AF_UNSPEC) // a station_address()
        mac = from_bytes<Mac>(bytes_of(address->bytes));
    if (!mac)
        return record;
    std::ranges::copy(*mac, record.macs);
    std::ranges::copy(link->mac, record.macs + sizeof(Mac));
    record.flags |= abi::NEXT_HOP_RESOLVED | abi::NEXT_HOP_WATCHED;
    if (neighbour && neighbour->is_stale)
        record.flags |= abi::NEXT_HOP_STALE;
    if (link->is_up)
        add_xdp(record, *link);
    return record;
}

void Hops::place(loader::Arena& arena, const HopKey& key, Hop& hop) const {
    const auto record = record_of(key);
    if (hop.cell != 0 && arena.holds(abi::trie_offset(hop.cell), bytes_of(record)))
        return;
    if (hop.cell != 0)
        arena.retire(abi::trie_offset(hop.cell), sizeof record);
    const uint32_t offset = arena.allocate(sizeof record);
    arena.write(offset, bytes_of(record));
    hop.cell = loader::place_of(offset) | (key.gateway.address ? abi::CELL_NEXT_HOP : abi::CELL_ON_LINK);
}

uint32_t Hops::acquire(loader::Arena& arena, const HopKey& key) {
    auto& hop = hops_[key];
    hop.users++;
    if (hop.users == 1)
        place(arena, key, hop);
    return hop.cell;
}

void Hops::release(loader::Arena& arena, const HopKey& key) {
    const auto hop = hops_.find(key);
    hop->second.users--;
    if (hop->second.users > 0)
        return;
    arena.retire(abi::trie_offset(hop->second.cell), sizeof(abi::next_hop));
    hops_.erase(hop);
}

void Hops::touch_link(unsigned ifindex) {
    const host::Gateway first{ifindex};
    for (auto hop = hops_.lower_bound({first}); hop != hops_.end() && hop->first.gateway.ifindex == ifindex;
         ++hop)
        touch(hop->first.gateway);
    const auto& neighbours = links_.neighbours();
    for (auto each = neighbours.lower_bound(first);
         each != neighbours.end() && each->first.ifindex == ifindex; ++each)
        touch(each->first);
}

void Hops::touch_all() {
    for (const auto& [key, hop] : hops_)
        touch(key.gateway);
    for (const auto& [gateway, neighbour] : links_.neighbours())
        touch(gateway);
    touched_.insert(needs_.tagged_stations.begin(), needs_.tagged_stations.end());
}

// Any resolved neighbour may be a gateway of the config, or the destination of an on-link route.
void Hops::write_neighbour(loader::Arena& arena, const host::Gateway& gateway) {
    const auto* link = links_.find(gateway.ifindex);
    const auto* neighbour = links_.find(gateway);
    const bool is_wanted = needs_.tagged_stations.contains(gateway) ||
                           (link && link->has_neighbours && neighbour && neighbour->mac);
    const HopKey key{gateway, gateway.address->family};
    const auto address = gateway.address->abi();
    const uint64_t name = abi::neighbour_name(gateway.ifindex, &address);
    if (is_wanted && listed_.insert(gateway).second)
        acquire(arena, key);
    Directory::of_neighbours(arena).set(abi::neighbour_home(name), name, is_wanted ? hops_.at(key).cell : 0);
    if (!is_wanted && listed_.erase(gateway) > 0)
        release(arena, key);
}

void Hops::write(loader::Arena& arena) {
    for (const auto& gateway : std::exchange(touched_, {})) {
        for (auto hop = hops_.lower_bound({gateway}); hop != hops_.end() && hop->first.gateway == gateway;
             ++hop)
            place(arena, hop->first, hop->second);
        if (gateway.address)
            write_neighbour(arena, gateway);
    }
}

void Hops::forget_places() {
    hops_.clear();
    listed_.clear();
    touch_all();
}

std::set<unsigned> Hops::links_with_ipv6() const {
    std::set<unsigned> found;
    for (const auto& [key, hop] : hops_)
        if (key.family == AF_INET6)
            found.insert(found.end(), key.gateway.ifindex);
    return found;
}

} // namespace srv6::routing
