// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/offline/fleet.h"
#include "common/text.h"

namespace srv6::offline {
namespace {

struct LocatorEntry {
    Prefix prefix;
    Member* node;
    yang::Node entry;
};

void check_locators(std::list<Member>& members) {
    std::vector<LocatorEntry> all;
    for (auto& member : members) {
        const auto entries =
            member.document.tree["routing"]["segment-routing"]["srv6"]["locators"].entries("locator");
        for (size_t i = 0; i < entries.size(); i++)
            all.push_back({.prefix = member.intent.locators[i].prefix, .node = &member, .entry = entries[i]});
    }
    std::ranges::stable_sort(all, {}, &LocatorEntry::prefix);
    for (auto wide = all.begin(); wide != all.end(); ++wide) {
        for (auto narrow = wide + 1; narrow != all.end() && wide->prefix.contains(narrow->prefix.address);
             ++narrow) {
            if (wide->node == narrow->node)
                continue;
            if (wide->prefix == narrow->prefix && wide->entry["anycast"].is_true() &&
                narrow->entry["anycast"].is_true())
                continue;
            for (const auto& [here, there] : {std::pair{wide, narrow}, {narrow, wide}})
                here->node->document.problems.add(
                    here->entry["prefix"],
                    fmt::format("locator {} of {} overlaps {} of {}", here->prefix.text(),
                                in_quotes(here->node->name), there->prefix.text(),
                                in_quotes(there->node->name)),
                    "give each node its own, or mark the same prefix anycast on both");
        }
    }
}

void complain(const Chain& chain, size_t segment, const std::string& cause, std::string fix) {
    chain.from->document.problems.add(chain.places[std::min(segment, chain.places.size() - 1)], cause,
                                      std::move(fix));
}

std::string describe(const Hop& hop) {
    return fmt::format("{} ({} on {})", hop.sid.text(), hop.behavior->identity, in_quotes(hop.node->name));
}

// A bit for each abi::inner_type that it takes as the last SID.
unsigned payloads_taken(const Hop& hop) {
    using Parameters = intent::Behavior::Parameters;
    const auto& behavior = *hop.behavior;
    constexpr unsigned everything = ~0U;
    if (hop.service) {
        const unsigned flags = hop.service->flags; // the lowest are the inner types that it takes
        if (flags & abi::SERVICE_SR_AWARE)
            return everything;
        return flags & abi::SERVICE_STATIC ? flags : 0;
    }
    if (behavior.parameters == Parameters::mobile)
        return behavior.code == abi::BEHAVIOR_END_LIMIT ? 0 : everything;
    if (behavior.parameters == Parameters::l2_port || behavior.parameters == Parameters::l2_table)
        return 1 << abi::INNER_ETHERNET;
    return (behavior.flags & abi::SID_TAKES_IPV4 ? 1 << abi::INNER_IPV4 : 0) |
           (behavior.flags & abi::SID_TAKES_IPV6 ? 1 << abi::INNER_IPV6 : 0);
}

void check_last(const Chain& chain, const Hop& hop) {
    struct PayloadKind {
        const char* name;
        const char* taken_by;
    };
    constexpr std::array<PayloadKind, abi::INNER_TYPES> kinds{
        {{"IPv4", "End.DT4, End.DT46, End.DX4 or the USD flavor"},
         {"IPv6", "End.DT6, End.DT46, End.DX6 or the USD flavor"},
         {"Ethernet", "End.DX2, End.DX2V, End.DT2U or End.DT2M"}}};
    constexpr unsigned any_ip = 1 << abi::INNER_IPV4 | 1 << abi::INNER_IPV6;
    const unsigned taken = payloads_taken(hop);
    if (chain.payloads == 0 && !(taken & any_ip))
        complain(chain, hop.segment,
                 fmt::format("the list ends in {}, which cannot decapsulate IP", describe(hop)),
                 "end it in End.DT46, or another SID that can");
    const unsigned refused = chain.payloads & ~taken;
    for (size_t type = 0; type < kinds.size(); type++)
        if (refused & (1U << type))
            complain(chain, hop.segment,
                     fmt::format("the list carries {}, and ends in {}, which cannot decapsulate that",
                                 kinds.at(type).name, describe(hop)),
                     fmt::format("end it in {}", kinds.at(type).taken_by));
}

bool may_precede(const intent::Behavior& behavior) {
    return behavior.advances() || behavior.code == abi::BEHAVIOR_END_MAP ||
           behavior.code == abi::BEHAVIOR_END_B6_INSERT || behavior.code == abi::BEHAVIOR_END_LIMIT ||
           behavior.code == abi::BEHAVIOR_END_GTP6_E;
}

void check_hops(const Chain& chain) {
    for (const auto& hop : chain.hops) {
        if (!hop.node)
            continue;
        const auto node = in_quotes(hop.node->name);
        if (!hop.node->intent.is_up(*hop.locator))
            complain(chain, hop.segment,
                     fmt::format("{} is in locator {} of {}, which is not enabled", hop.sid.text(),
                                 in_quotes(hop.locator->name), node),
                     "enable it, and srv6");
        else if (!hop.behavior)
            complain(chain, hop.segment,
                     fmt::format("{} is in locator {} of {}, but is no SID there", hop.sid.text(),
                                 in_quotes(hop.locator->name), node),
                     "correct it, or add the SID; give a service a fixed function");
        else if (&hop == &chain.hops.back() && !chain.is_inserted)
            check_last(chain, hop);
        else if (!may_precede(*hop.behavior))
            complain(chain, hop.segment,
                     fmt::format("{} decapsulates, so it must be the last segment", describe(hop)),
                     "remove what follows it");
    }
}

// Compares the list with the maximum SID depths of each node that handles its SRH: RFC 9352 4.
void check_depth(Fleet& fleet, const Chain& chain) {
    const auto check = [&](const Member& node, size_t depth, unsigned most, const char* leaf) {
        if (depth > most)
            complain(chain, 0,
                     fmt::format("the list is too deep for {}: it needs {} {}, and that node's MSD is {}",
                                 in_quotes(node.name), leaf, depth, most),
                     "shorten or compress it, or use a binding SID");
    };
    const size_t listed = chain.on_the_wire.size() - (chain.reduced ? 1 : 0);
    check(*chain.from, listed, chain.from->intent.msd.pushed, "max-h-encap");
    const auto hops = fleet.follow(chain.on_the_wire, chain.from);
    bool has_srh = listed > 0;
    for (size_t i = 0; has_srh && i < hops.size(); i++) {
        const auto& hop = hops[i];
        if (!hop.behavior)
            continue;
        const size_t left = chain.on_the_wire.size() - 1 - hop.segment;
        const bool ends_segment = i + 1 == hops.size() || hops[i + 1].segment != hop.segment;
        const auto& msd = hop.node->intent.msd;
        check(*hop.node, left, msd.segments_left, "max-sl");
        const auto flags = hop.behavior->flags;
        const bool pops_srh = (left == 1 && flags & abi::SID_PSP) || (left == 0 && flags & abi::SID_USP);
        if (ends_segment && pops_srh) {
            check(*hop.node, listed, msd.popped, "max-end-pop");
            has_srh = false;
        } else if (ends_segment && left == 0) {
            check(*hop.node, listed, msd.decapsulated, "max-end-d");
        }
    }
}

// A static proxy sends all that it gets along its one list, whatever was to follow. So the chains
// through it must all go on alike. So must those through a dynamic proxy that remembers only the latest.
bool keeps_one_chain(const intent::Service& service) {
    const bool caches_by_interface = service.flags & abi::SERVICE_CACHES &&
                                     !(service.flags & (abi::SERVICE_PER_FLOW | abi::SERVICE_MASQUERADES));
    return service.flags & abi::SERVICE_STATIC || caches_by_interface;
}

// A dynamic proxy has a cache for each inner type, and any list of a policy takes that policy's packets home.
bool can_share(const intent::Service& service, const Chain& a, const Chain& b) {
    return !(service.flags & abi::SERVICE_STATIC) &&
           ((a.policy && a.policy == b.policy) || !(a.payloads & b.payloads & service.flags));
}

void check_shared_proxies(const std::vector<Chain>& chains) {
    struct Use {
        const Chain* chain;
        const Hop* hop;
        std::vector<Address> rest; // the SIDs that are to follow the proxy
    };
    std::map<const intent::Service*, std::vector<Use>> uses;
    const auto sids_of = [](std::span<const Hop> hops) {
        std::vector<Address> sids;
        std::ranges::transform(hops, std::back_inserter(sids), &Hop::sid);
        return sids;
    };
    for (const auto& chain : chains) {
        for (auto hop = chain.hops.begin(); hop != chain.hops.end(); ++hop) {
            if (!hop->service || !keeps_one_chain(*hop->service))
                continue;
            const auto own = std::ranges::find(chains, hop->service, &Chain::after);
            const bool is_last = hop + 1 == chain.hops.end() && own != chains.end();
            uses[hop->service].push_back(
                {.chain = &chain,
                 .hop = &*hop,
                 .rest = is_last ? sids_of(own->hops) : sids_of({hop + 1, chain.hops.end()})});
        }
    }
    for (const auto& [service, all] : uses) {
        for (const auto& use : all) {
            const auto other = std::ranges::find_if(all, [&](const Use& each) {
                return each.rest != use.rest && !can_share(*use.hop->service, *use.chain, *each.chain);
            });
            if (other != all.end())
                complain(*use.chain, use.hop->segment,
                         fmt::format("the {} proxy {} on {} serves two chains: this one, and {} of {}, "
                                     "which goes on differently",
                                     service->flags & abi::SERVICE_STATIC ? "static" : "dynamic",
                                     in_quotes(service->name), in_quotes(use.hop->node->name),
                                     in_quotes(other->chain->name), in_quotes(other->chain->from->name)),
                         "give each chain a proxy of its own, or use a dynamic proxy with cache: per-flow");
        }
    }
}

} // namespace

void Fleet::check() {
    check_locators(members);
    for (const auto& chain : chains) {
        check_hops(chain);
        check_depth(*this, chain);
    }
    check_shared_proxies(chains);
    for_each_reporting(members, [](Member& member) { member.document.throw_if_invalid(); });
}

} // namespace srv6::offline
