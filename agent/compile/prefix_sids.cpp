// SPDX-License-Identifier: Apache-2.0
// Which prefix gets which label, and where it is sent: RFC 8660 2.5 to 2.11.
#include <algorithm>

#include "agent/compile/labels.h"

namespace srv6::compile {
namespace {

using Origin = SidClaim::Origin;

class PrefixRouter {
public:
    PrefixRouter(const intent::Intent& intent, const Surroundings& around,
                 std::span<const Neighbor> neighbors, const host::Host& host)
        : mpls_(intent.mpls), around_(around), neighbors_(neighbors), host_(host) {}

    LabelBinding bind(SidClaim& claim) {
        LabelBinding binding{.type = "prefix", .target = claim.sid.prefix.text()};
        const auto gateways = gateways_of(claim);
        if (ends_here(claim) ||
            std::ranges::any_of(gateways, [](const auto& each) { return !each.gateway.address; })) {
            binding.action = abi::LABEL_POP;
            return binding;
        }
        for (const auto& [gateway, weight] : gateways) {
            LabelHop hop{.link = host_.find(gateway.ifindex),
                         .address = gateway.address.value_or(Address{}),
                         .weight = weight};
            // The routes are read after the links, so one may name a link that is newer.
            if (hop.link && hop.link->is_ethernet && binding.hops.size() < MAX_PATHS &&
                choose_label(claim, hop))
                binding.hops.push_back(hop);
        }
        return binding;
    }

private:
    bool ends_here(const SidClaim& claim) const {
        return claim.origin == Origin::connected ||
               (claim.sid.prefix.is_host() && std::ranges::count(host_.addresses, claim.sid.prefix.address,
                                                                 &host::OwnAddress::address) > 0);
    }

    // Strict SPF is not to follow a route that local policy has changed, so the topology goes first.
    // It also stands in for the labelled routes of FRR that a kernel without MPLS refuses.
    std::vector<host::WeightedGateway> gateways_of(const SidClaim& claim) {
        std::vector<host::WeightedGateway> gateways;
        const auto route = host_.routes.find(claim.sid.prefix);
        const bool lacks_own_route =
            route == host_.routes.end() || route->second.length != claim.sid.prefix.length;
        if ((claim.sid.algorithm == topology::strict_spf || (around_.is_learned && lacks_own_route)) &&
            claim.owner && around_.own) {
            if (!igp_)
                igp_.emplace(*around_.topology);
            const auto& igp = *igp_;
            for (const size_t link :
                 igp.first_links(*around_.own, claim.owner - around_.topology->routers.data()))
                for (const auto& neighbor : neighbors_)
                    if (neighbor.topology_link == link && neighbor.link && neighbor.link->is_up &&
                        !neighbor.addresses.empty())
                        gateways.push_back({{neighbor.link->ifindex, neighbor.addresses[0]}});
        }
        return gateways.empty() && route != host_.routes.end() ? route->second.gateways : gateways;
    }

    // A route may name a neighbor by a kind of address that is not known for it. The neighbor is still
    // found then, if it is alone on its link.
    const Neighbor* neighbor_at(const LabelHop& hop) const {
        const Neighbor* found = nullptr;
        for (const auto& neighbor : neighbors_) {
            if (neighbor.link == hop.link && std::ranges::count(neighbor.addresses, hop.address) > 0)
                return &neighbor;
            const auto is_alike = [&](const Address& known) {
                return known.family == hop.address.family &&
                       known.is_link_local() == hop.address.is_link_local();
            };
            if (neighbor.link == hop.link && std::ranges::none_of(neighbor.addresses, is_alike))
                found = &neighbor;
        }
        return std::ranges::count(neighbors_, hop.link, &Neighbor::link) == 1 ? found : nullptr;
    }

    // False if the neighbor has no label for it.
    bool choose_label(SidClaim& claim, LabelHop& hop) const {
        using topology::LastHop;
        const auto& prefix = claim.sid.prefix;
        const auto* neighbor = neighbor_at(hop);
        auto last_hop = LastHop::no_php;
        if (neighbor && neighbor->prefixes.contains(prefix))
            last_hop = neighbor->prefixes.at(prefix);
        else if (prefix.is_host() && prefix.address == hop.address)
            last_hop = LastHop::php;
        if (last_hop == LastHop::php || claim.sid.is_local)
            return true;
        const auto& srgb = neighbor && neighbor->srgb ? *neighbor->srgb : mpls_.srgb;
        if (last_hop == LastHop::explicit_null)
            hop.out = prefix.address.family == AF_INET ? ipv4_explicit_null : ipv6_explicit_null;
        else if (claim.index)
            hop.out = srgb.label(*claim.index);
        else
            hop.out = claim.label;
        claim.is_out_of_range |= !hop.out && !srgb.empty();
        return hop.out.has_value();
    }

    const intent::Mpls& mpls_;
    const Surroundings& around_;
    std::span<const Neighbor> neighbors_;
    const host::Host& host_;
    std::optional<topology::Igp> igp_;
};

} // namespace

std::vector<SidClaim> sid_claims(const intent::Intent& intent, const Surroundings& around) {
    const auto& mpls = intent.mpls;
    std::vector<SidClaim> claims;
    for (const auto& [sids, origin] : {std::pair{&mpls.connected, Origin::connected},
                                       {&mpls.local, Origin::local},
                                       {&mpls.mapped, Origin::mapped}})
        for (const auto& sid : *sids)
            claims.push_back({.sid = sid,
                              .origin = origin,
                              .index = sid.is_absolute ? mpls.srgb.index(sid.value) : sid.value,
                              .label = mpls.label_of(sid)});
    const size_t router_count =
        around.is_placed() && !mpls.srgb.empty() ? around.topology->routers.size() : 0;
    for (size_t i = 0; i < router_count; i++) {
        const auto& router = around.topology->routers[i];
        for (const auto& sid : router.sids) {
            const auto index = router.index_of(sid);
            if (i == around.own)
                claims.push_back({.sid = sid,
                                  .origin = sid.is_local ? Origin::local : Origin::connected,
                                  .owner = &router,
                                  .index = index,
                                  .label = mpls.label_of(sid)});
            else if (!sid.is_local)
                claims.push_back({.sid = sid,
                                  .origin = Origin::advertised,
                                  .owner = &router,
                                  .index = index,
                                  .label = index ? mpls.srgb.label(*index) : sid.value});
        }
    }
    // The tie-breaking rules of RFC 8660 2.5.1.
    std::ranges::stable_sort(claims, {}, [](const SidClaim& claim) {
        const auto& prefix = claim.sid.prefix;
        return std::tuple(claim.origin, prefix.address.family, prefix.length, prefix.address,
                          claim.sid.algorithm);
    });
    return claims;
}

std::set<Prefix> labelled_prefixes(const intent::Intent& intent, const Surroundings& around) {
    std::set<Prefix> prefixes;
    for (const auto& claim : sid_claims(intent, around))
        if (claim.origin != Origin::connected)
            prefixes.insert(claim.sid.prefix);
    return prefixes;
}

void bind_prefix_sids(const intent::Intent& intent, const Surroundings& around,
                      std::span<const Neighbor> neighbors, const host::Host& host, LabelPlan& plan) {
    PrefixRouter router(intent, around, neighbors, host);
    std::set<std::pair<Prefix, uint8_t>> with_own_sid;
    std::map<Label, const SidClaim*> holders;
    plan.claims = sid_claims(intent, around);
    for (auto& claim : plan.claims) {
        const std::pair fec(claim.sid.prefix, claim.sid.algorithm);
        claim.is_out_of_range = !claim.label;
        if (!claim.label)
            continue;
        const auto* holder = holders[*claim.label];
        if (holder && fec == std::pair(holder->sid.prefix, holder->sid.algorithm)) {
            claim.is_used = true;
        } else if (claim.origin == Origin::mapped && with_own_sid.contains(fec)) {
            continue; // RFC 8661 3.2.3
        } else if (const auto taken = plan.labels.find(*claim.label); taken != plan.labels.end()) {
            claim.lost_to = taken->second.target;
            claim.winner = holder ? holder->owner : nullptr;
        } else {
            plan.labels[*claim.label] = router.bind(claim);
            holders[*claim.label] = &claim;
            claim.is_used = true;
            if (claim.origin != Origin::mapped && claim.origin != Origin::local)
                with_own_sid.insert(fec);
        }
    }
}

} // namespace srv6::compile
