// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/ingresses.h"

#include <algorithm>

#include "agent/host/bystanders.h"
#include "agent/routing/directory.h"

namespace srv6::routing {
namespace {

constexpr std::array families{AF_INET, AF_INET6};

} // namespace

void Ingresses::doubt_rules() {
    is_touched_ |= trust_ == Trust::full;
    trust_ = Trust::none;
}

bool Ingresses::read_rules() {
    if (trust_ != Trust::none)
        return false;
    for (const int family : families)
        rules_.at(FAMILY_PLACE(family)) = host::list_rules(family);
    for (auto& of_family : rules_)
        doubt_alternative_names(of_family, links_);
    trust_ = Trust::read;
    return true;
}

void Ingresses::trust_rules() {
    is_touched_ |= trust_ != Trust::full;
    trust_ = Trust::full;
}

bool Ingresses::bypasses_kernel() const {
    return needs_.follows_kernel || std::ranges::any_of(needs_.ingresses, [](const auto& each) {
               return each.second != Transit::off;
           });
}

void Ingresses::read_bystanders() {
    if (!bypasses_kernel())
        return;
    for (const int family : families)
        bystanders_.at(FAMILY_PLACE(family)) = {
            .nftables = host::nftables_chain(family),
            .legacy_iptables = host::legacy_iptables_table(family),
            .of_tunnels = sysctls_.filters_tunnels ? host::nftables_chain_of_own_packets(family) : ""};
    ipsec_ = host::ipsec_policy();
    touch();
}

void Ingresses::poll_bystanders() {
    if (!bypasses_kernel())
        return;
    for (const int family : families) {
        auto& known = bystanders_.at(FAMILY_PLACE(family)).legacy_iptables;
        const auto found = host::legacy_iptables_table(family);
        is_touched_ |= known != found;
        known = found;
    }
}

bool Ingresses::forwards(const Link& link, int family) const {
    return family == AF_INET ? link.forwards_ipv4 : link.forwards_ipv6 && sysctls_.forwards_ipv6;
}

std::string Ingresses::obstacle_to_transit(unsigned ifindex, int family, const Tables& tables) const {
    const auto* link = links_.find(ifindex);
    if (!link || !forwards(*link, family) || (family == AF_INET6 && !link->has_ipv6))
        return "forwarding is off";
    if (link->is_port)
        return "it is a port of another interface";
    if (needs_.ingresses.at(ifindex) == Transit::forced)
        return "";
    if (family == AF_INET && tables.has_local_subnets())
        return "Linux refuses the sources that a local route covers";
    return bystander(*link, family);
}

// What comes in on a VRF's port is routed on the VRF, whose sysctls then count.
const Link& Ingresses::routed_device(const Link& link) const {
    const auto* master = links_.find(link.master);
    return master && master->kind == "vrf" ? *master : link;
}

std::string Ingresses::bystander(const Link& link, int family) const {
    const auto& found = bystanders_.at(FAMILY_PLACE(family));
    const bool filters_paths = link.filters_reverse_paths || routed_device(link).filters_reverse_paths ||
                               sysctls_.filters_reverse_paths;
    const std::array<std::string, 5> bystanders{found.nftables, found.legacy_iptables, ipsec_,
                                                family == AF_INET && filters_paths ? "rp_filter" : "",
                                                links_.ingress_bystander(link)};
    const auto* first = std::ranges::find_if_not(bystanders, &std::string::empty);
    return first == bystanders.end() ? "" : *first + " would miss the packets";
}

std::string Ingresses::bystander_of_seg6(const Link& link, int family) const {
    const auto& of_tunnels = bystanders_.at(FAMILY_PLACE(family)).of_tunnels;
    return of_tunnels.empty() ? bystander(link, family) : of_tunnels + " would miss the packets";
}

std::string Ingresses::obstacle_to_following(const Link& link, int family, const Tables& tables) const {
    const auto& routed = routed_device(link);
    if (!forwards(link, family) || !forwards(routed, family))
        return "forwarding is off";
    if (routed.kind == "vrf" && !routed.is_enabled)
        return "its VRF is down";
    if (family == AF_INET6 && routed.requires_hmac)
        return "seg6_require_hmac is set";
    if (family == AF_INET && tables.has_local_subnets())
        return "Linux refuses the sources that a local route covers";
    return "";
}

uint32_t Ingresses::following_flags(const Link& link, int family, const Tables& tables) const {
    if (!needs_.following.contains(link.ifindex) || !obstacle_to_following(link, family, tables).empty())
        return 0;
    return abi::INGRESS_FOLLOWS | (bystander_of_seg6(link, family).empty() ? abi::INGRESS_UNWATCHED : 0) |
           (family == AF_INET || link.has_ipv6 ? abi::INGRESS_RECEIVES : 0);
}

Status::Obstacle Ingresses::why_kernel_runs_seg6(unsigned ifindex, int family, const Tables& tables) const {
    const auto* link = links_.find(ifindex);
    if (!link)
        return {"it is gone"};
    if (auto obstacle = obstacle_to_following(*link, family, tables); !obstacle.empty())
        return {obstacle};
    auto filter = needs_.following.at(ifindex) == Transit::forced ? "" : bystander_of_seg6(*link, family);
    if (!filter.empty())
        return {.text = filter, .is_filter = true};
    if (auto obstacle = obstacle_in_rules(*link, family, tables); !obstacle.empty())
        return {obstacle};
    return {obstacle_in_rules(*link, AF_INET6, tables)}; // which routes the outer headers
}

std::string Ingresses::why_kernel_forwards(unsigned ifindex, int family, const Tables& tables) const {
    if (auto obstacle = obstacle_to_transit(ifindex, family, tables); !obstacle.empty())
        return obstacle;
    return obstacle_in_rules(*links_.find(ifindex), family, tables);
}

std::string Ingresses::obstacle_in_rules(const Link& link, int family, const Tables& tables) const {
    auto chain = chain_for(rules_.at(FAMILY_PLACE(family)), link, links_);
    std::erase(chain.tables, local_table);
    if (chain.tables.empty())
        return chain.ends_with_kernel ? "a routing rule has selectors that only the kernel can follow" : "";
    const auto first = tables.all().find({family, chain.tables.front()});
    const bool is_too_large = first != tables.all().end() && first->second.state == Tables::State::too_large;
    return is_too_large ? "its routing table is too large to copy" : "";
}

std::set<TableId> Ingresses::tables_in_use() const {
    auto tables = needs_.tables;
    for (const int family : families) {
        for (const auto& [ifindex, transit] : needs_.ingresses)
            if (const auto* link = links_.find(ifindex); link && routes_by_rules(family))
                for (const uint32_t table : chain_for(rules_.at(FAMILY_PLACE(family)), *link, links_).tables)
                    tables.insert({family, table});
        if (tables.contains({family, host::main_table}))
            tables.insert({family, local_table});
    }
    return tables;
}

std::set<uint32_t> Ingresses::tables_that_matter() const {
    std::set<uint32_t> tables{host::main_table, local_table};
    for (const auto& id : needs_.tables)
        tables.insert(id.number);
    for (const auto& of_family : rules_)
        for (const auto& rule : of_family)
            tables.insert(rule.table);
    for (const auto& [ifindex, transit] : needs_.ingresses)
        if (const auto* link = links_.find(ifindex))
            tables.insert(link->table);
    return tables;
}

abi::table_chain Ingresses::record_of(const Link& link, int family, const Tables& tables) const {
    const auto asks = [](abi::ask_reason reason) { return reason << TRIE_PLACE_SHIFT | abi::CELL_ASK; };
    abi::table_chain record{.otherwise = static_cast<__u32>(asks(abi::ASK_TABLE))};
    if (!routes_by_rules(family))
        return record;
    auto chain = trust_ == Trust::full ? chain_for(rules_.at(FAMILY_PLACE(family)), link, links_)
                                       : Chain{.ends_with_kernel = true};
    if (chain.tables.size() >= 2 && chain.tables[0] == local_table && chain.tables[1] == host::main_table)
        chain.tables.erase(chain.tables.begin()); // see Tables::claim_local()
    for (size_t i = 0; i < chain.tables.size(); i++) {
        record.tables[i] = tables.place({family, chain.tables[i]});
        if (record.tables[i] == 0)
            return record;
    }
    record.otherwise = chain.ends_with_kernel ? asks(abi::ASK_RULE) : abi::CELL_NO_ROUTE;
    return record;
}

bool Ingresses::write(loader::Arena& arena, const Tables& tables) {
    if (!is_touched_)
        return false;
    is_touched_ = false;
    auto offsets_before = std::exchange(chain_offsets_, {});
    // Equal chains share one record, which stays where it was. What is left in `offsets_before` is unused.
    const auto offset_of = [&](const abi::table_chain& record) {
        const std::string bytes(bytes_of(record));
        chain_offsets_.insert(offsets_before.extract(bytes));
        auto& offset = chain_offsets_[bytes];
        if (offset == 0) {
            offset = arena.allocate(sizeof record);
            arena.write(offset, bytes);
        }
        return offset;
    };

    for (const unsigned ifindex : std::exchange(written_, {}))
        for (const int family : families)
            if (!needs_.ingresses.contains(ifindex))
                Directory::of_ingresses(arena, family).set(ifindex, 0);
    for (const auto& [ifindex, transit] : needs_.ingresses) {
        const auto* link = links_.find(ifindex);
        for (const int family : families) {
            uint32_t value = 0;
            if (link && forwards(*link, family))
                value = loader::place_of(offset_of(record_of(*link, family, tables)));
            if (transit != Transit::off && obstacle_to_transit(ifindex, family, tables).empty())
                value |= abi::INGRESS_TRANSIT;
            if (link)
                value |= following_flags(*link, family, tables);
            Directory::of_ingresses(arena, family).set(ifindex, value);
        }
        written_.insert(ifindex);
    }
    for (const auto& [bytes, offset] : offsets_before)
        arena.retire(offset, bytes.size());
    return true;
}

void Ingresses::forget_places() {
    chain_offsets_.clear();
    written_.clear();
    touch();
}

} // namespace srv6::routing
