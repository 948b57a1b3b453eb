// SPDX-License-Identifier: Apache-2.0
// What IS-IS adds to a plan.
#include <algorithm>

#include <fmt/core.h>

#include "agent/compile/plan.h"
#include "agent/isis/learned.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

// It keeps the name that is advertised, and has USD too, so that a repair list can end in it.
intent::Behavior with_usd(const std::string& identity) {
    auto behavior = *intent::find_behavior(identity + "_USD");
    behavior.identity = identity;
    return behavior;
}

// XDP can resolve a global address, but no link-local one.
std::optional<Address> ipv6_next_hop(const std::vector<Address>& addresses) {
    const auto found = std::find_if(addresses.rbegin(), addresses.rend(),
                                    [](const Address& each) { return each.family == AF_INET6; });
    return found == addresses.rend() ? std::nullopt : std::optional(*found);
}

void add_learned_sid(const intent::Intent& intent, const intent::Locator& locator, const Address& address,
                     intent::Sid sid, Plan& plan) {
    sid.function = address.bits(locator.prefix.length, locator.function_length);
    if (intent.isis->only_learns && locator.sid(sid.function) != address)
        plan.warnings.push_back(fmt::format("IS-IS advertises {}, which is no SID of locator {}; give that "
                                            "the prefix and lengths that FRR has",
                                            address.text(), in_quotes(locator.name)));
    if (locator.sid(sid.function) != address ||
        std::ranges::count(plan.learned_sids, address, &LearnedSid::address) > 0)
        return; // of a locator that the config had before, or of both levels
    const auto* configured = locator.find(sid.function);
    auto& learned = plan.learned_sids.emplace_back(LearnedSid{
        .locator = &locator, .sid = std::move(sid), .winner = configured ? configured->behavior : nullptr});
    for (size_t i = 0; i < plan.services.size(); i++)
        if (plan.services[i].sid() == address)
            learned.winner = intent.services[i].behavior;
    if (learned.winner)
        plan.warnings.push_back(fmt::format(
            "IS-IS advertises {} as {}, but the config has it as {}; move that to a higher function",
            address.text(), learned.sid.behavior->identity, learned.winner->identity));
}

void plan_learned_sids(const intent::Intent& intent, const intent::Locator& locator,
                       const isis::Database& database, Plan& plan) {
    static const auto end = with_usd("End");
    static const auto end_x = with_usd("End.X");
    for (const auto& lsp : database.lsps)
        for (const auto& advertised : lsp.locators)
            for (const auto& sid : advertised.sids)
                if (lsp.is_own && lsp.lifetime > 0)
                    add_learned_sid(intent, locator, sid.address, {.behavior = &end}, plan);
    for (const auto& adjacency : database.adjacencies)
        for (const auto& sid : adjacency.sids)
            if (const auto next_hop = ipv6_next_hop(adjacency.addresses))
                add_learned_sid(
                    intent, locator, sid.address,
                    {.behavior = &end_x,
                     .paths = {{.index = 1, .interface = adjacency.interface, .next_hop = next_hop}}},
                    plan);
}

void resolve_repairs(const isis::Level& level, const host::Host& host, Plan& plan) {
    const auto& topology = level.network.topology;
    for (const auto& [prefix, repair] : level.repairs) {
        auto& planned = plan.repairs[prefix];
        planned = {};
        if (!repair)
            continue;
        const auto& link = topology.links[repair->first_link];
        const auto port = topology.routers[link.to].ports.find(link.to_port);
        const auto next_hop = port == topology.routers[link.to].ports.end()
                                  ? std::nullopt
                                  : ipv6_next_hop(port->second.addresses);
        if (next_hop && host.is_up(link.from_port))
            planned = {.protects = host.is_up(repair->protects) ? host.find(repair->protects) : nullptr,
                       .link = host.find(link.from_port),
                       .next_hop = *next_hop,
                       .segments = repair->segments};
    }
}

// Of those that RFC 9352 10 has IS-IS carry.
void warn_of_unadvertised(const intent::Locator& locator, Plan& plan) {
    const auto count = std::ranges::count_if(locator.sids, [](const intent::Sid& sid) {
        const auto code = sid.behavior->code;
        return code == abi::BEHAVIOR_END || code == abi::BEHAVIOR_END_X || code == abi::BEHAVIOR_END_DT ||
               code == abi::BEHAVIOR_END_DX;
    });
    if (count > 0)
        plan.warnings.push_back(fmt::format("FRR advertises locator {}, but cannot advertise its static "
                                            "SIDs; they work for nodes that are told of them otherwise",
                                            in_quotes(locator.name)));
}

// isisd puts them in the Router Capability TLV, and leaves that out if it has no IPv4 router ID.
void warn_of_missing_depths(const isis::Database& database, Plan& plan) {
    const auto lacks_depths = [&](const isis::Lsp& lsp) {
        return lsp.is_own && !lsp.locators.empty() &&
               !database.decapsulation_depths.contains(lsp.system_id());
    };
    if (std::ranges::any_of(database.lsps, lacks_depths))
        plan.warnings.emplace_back(
            "FRR advertises no MSDs without a router ID, so other nodes end no repair here; "
            "give zebra a 'router-id', or lo an IPv4 address");
}

} // namespace

// IS-IS knows of no services, so they come from the configured topology's nodes of the same names.
Surroundings surroundings(const intent::Intent& intent, const host::Host& host) {
    if (!intent.prefers_learned_topology || !intent.isis)
        return {.topology = intent.topology, .own = intent.own_router};
    const auto& learned = host.isis.learned;
    if (!learned)
        return {.source = intent.isis->name};
    // The pointer to the topology shares the ownership of all that was learned.
    Surroundings around{.topology = {learned, &learned->network().topology},
                        .own = learned->network().own,
                        .source = intent.isis->name,
                        .is_learned = true};
    if (!intent.topology)
        return around;
    auto merged = std::make_shared<topology::Topology>(learned->network().topology);
    for (const auto& configured : intent.topology->routers)
        if (const auto router = merged->find(configured.name))
            merged->routers[*router].services = configured.services;
    around.topology = merged;
    return around;
}

void plan_isis(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    if (!intent.isis)
        return;
    for (const auto& what : intent.isis->beyond_frr)
        plan.obstacles.push_back("FRR cannot " + what);
    for (const auto& circuit : intent.isis->interfaces)
        if (const auto* link = host.find(circuit.name); link && !intent::is_frr_word(link->name))
            plan.obstacles.push_back(
                fmt::format("FRR cannot take the interface name {}", in_quotes(link->name)));
    if (!host.isis.problem.empty())
        plan.warnings.push_back("IS-IS: " + host.isis.problem);
    for (const auto& setting : host.isis.overruled)
        plan.warnings.push_back("IS-IS: " + setting);
    if (intent.isis->locator)
        warn_of_unadvertised(intent.locators[*intent.isis->locator], plan);
    if (!host.isis.learned || !intent.isis->locator)
        return;
    plan_learned_sids(intent, intent.locators[*intent.isis->locator], host.isis.learned->database, plan);
    if (!intent.isis->only_learns)
        warn_of_missing_depths(host.isis.learned->database, plan);
    if (!host.is_watched) // with no daemon, nothing would ever remove a repair
        return;
    // A route inside the area wins over one through level 2: RFC 1195 3.10.
    resolve_repairs(host.isis.learned->backbone, host, plan);
    resolve_repairs(host.isis.learned->area, host, plan);
}

} // namespace srv6::compile
