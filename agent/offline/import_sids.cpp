// SPDX-License-Identifier: Apache-2.0
// From seg6local routes to locators and static SIDs. The kernel has no locators, so those are guessed.
#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "agent/intent/behaviors.h"
#include "agent/offline/import.h"
#include "common/text.h"

namespace srv6::offline {
namespace {

constexpr unsigned shortest_locator = 32;
constexpr unsigned longest_locator = 96;

// Thrown for a route that has no counterpart in a config.
struct LeftOut {
    std::string reason;
};

struct GuessedLocator {
    unsigned function_length = 16;
    unsigned block_length = 0; // 0 unless it is a uN
    std::map<uint32_t, Json> sids;
};
using GuessedLocators = std::map<Prefix, GuessedLocator>;

// The end of the last group that is not zero.
unsigned used_bits(const Address& sid) {
    unsigned end = 128;
    while (end > 0 && sid.bits(end - 16, 16) == 0)
        end -= 16;
    return end;
}

Json one_path(Json path) {
    return {{"paths", {{"path", Json::array({std::move(path)})}}}};
}

std::vector<std::string> texts_of(const std::vector<Address>& addresses) {
    std::vector<std::string> texts;
    std::ranges::transform(addresses, std::back_inserter(texts), &Address::text);
    return texts;
}

std::vector<Address> peers_of(const KernelLeg& leg) {
    auto peers = leg.seg6 ? leg.seg6->segments : std::vector<Address>();
    for (const auto& next_hop : {leg.gateway, leg.seg6 ? leg.seg6->next_hop : std::nullopt})
        if (next_hop)
            peers.push_back(*next_hop);
    return peers;
}

class SidImporter {
public:
    SidImporter(KernelRouting& routing, const std::string& source, Imported& imported)
        : routing_(routing), source_(source), imported_(imported) {}

    void run() {
        std::vector<KernelRoute*> sids;
        for (auto& route : routing_.routes)
            if (route.is_sid() && route.defect.empty())
                sids.push_back(&route);
        find_elsewhere(sids);
        // A uN makes a locator for others, and a long SID tells more of its locator than one at function 0.
        std::ranges::stable_sort(sids, {}, [](const KernelRoute* route) {
            return std::tuple(!is_node_sid(*route), 128 - used_bits(route->destination.address),
                              route->metric);
        });
        for (auto* route : sids) {
            try {
                add(*route);
            } catch (const LeftOut& left_out) {
                imported_.leave_out(*route, left_out.reason);
            }
        }
        warn_of_subnets();
        for (const auto& [prefix, locator] : locators_)
            imported_.config["srv6"]["locators"]["locator"].push_back(locator_entry(prefix, locator));
    }

private:
    struct Place {
        GuessedLocators::iterator locator;
        uint32_t function = 0;
    };

    static bool is_node_sid(const KernelRoute& route) {
        const auto& sid = *route.legs[0].seg6;
        return sid.behavior == "End" && sid.csid_length != 0 &&
               route.destination.length == sid.block_length + sid.csid_length;
    }

    // What a locator must not cover, since it would drop the packets.
    void find_elsewhere(const std::vector<KernelRoute*>& sids) {
        const auto is_own = [&](const Address& address) {
            return std::ranges::any_of(sids,
                                       [&](const auto* sid) { return sid->destination.contains(address); });
        };
        for (const auto& route : routing_.routes) {
            const bool is_on_loopback = !route.legs.empty() && route.legs[0].device == "lo";
            const bool is_imported_sid =
                route.is_sid() && intent::find_behavior(route.legs[0].seg6->behavior);
            const bool leads_away =
                route.type == KernelRoute::Type::unicast && !is_imported_sid && !is_on_loopback;
            if (route.destination.address.family == AF_INET6 && (leads_away || !route.defect.empty()))
                elsewhere_.insert(route.destination);
            for (const auto& leg : route.legs)
                for (const auto& peer : peers_of(leg))
                    if (peer.family == AF_INET6 && !is_own(peer))
                        elsewhere_.insert({peer, 128});
        }
    }

    void warn_of_subnets() {
        for (const auto& route : routing_.routes) {
            if (route.legs.size() != 1 || route.has_seg6() || route.legs[0].gateway ||
                route.legs[0].device == "lo" || route.destination.length < 64)
                continue;
            if (const auto inside = locators_.lower_bound(route.destination);
                inside != locators_.end() && route.destination.contains(inside->first.address))
                imported_.warn(route, fmt::format("its hosts in the locator {} are no longer reached",
                                                  inside->first.text()));
        }
    }

    std::optional<Prefix> covered_by(const Prefix& locator) const {
        const auto next = elsewhere_.lower_bound(locator);
        if (next != elsewhere_.end() && locator.contains(next->address))
            return *next;
        for (const auto& [other, guessed] : locators_)
            if (locator.contains(other.address) || other.contains(locator.address))
                return other;
        return std::nullopt;
    }

    static Place place_in(GuessedLocators::iterator locator, const Address& sid) {
        return {locator, sid.bits(locator->first.length, locator->second.function_length)};
    }

    // A SID's function is taken to be its last group that is not zero. Where that locator would be too wide,
    // it is 0.
    Place place_of(const Address& sid) {
        const unsigned end = used_bits(sid);
        for (auto each = locators_.begin(); each != locators_.end(); ++each)
            if (each->first.contains(sid) && end <= each->first.length + each->second.function_length)
                return place_in(each, sid);
        std::optional<Prefix> covered;
        for (unsigned length = std::clamp(end - std::min(end, 16U), shortest_locator, longest_locator);
             length <= longest_locator; length += 16) {
            const Prefix prefix{sid.masked(length), length};
            covered = covered_by(prefix);
            if (!covered)
                return place_in(
                    locators_.try_emplace(prefix, GuessedLocator{length == longest_locator ? 32U : 16U})
                        .first,
                    sid);
        }
        throw LeftOut{
            fmt::format("any locator for it would also cover {}; follow-kernel needs none", covered->text())};
    }

    // A CSID in the block's local range, whose top three bits are set, goes to the locator of the node's uN.
    Place csid_place_of(const Prefix& sid, const Encapsulation& action) {
        const unsigned block = action.block_length;
        for (auto each = locators_.begin(); each != locators_.end(); ++each) {
            const auto& [prefix, locator] = *each;
            if (locator.block_length != block)
                continue;
            if (prefix.contains(sid.address) && sid.length == prefix.length + locator.function_length)
                return place_in(each, sid.address);
            if (sid.length == block + locator.function_length &&
                prefix.address.masked(block) == sid.address.masked(block) &&
                sid.address.bits(block, 3) == 0b111)
                return {each, sid.address.bits(block, locator.function_length)};
        }
        throw LeftOut{"a SID with next-csid needs an End with next-csid for its locator"};
    }

    Json table_parameters(const KernelRoute& route, const intent::Behavior& behavior) {
        const uint32_t table = route.legs[0].seg6->table.value_or(TABLE_BY_RULES);
        Json found;
        if (behavior.code == abi::BEHAVIOR_END_DT && behavior.flags & abi::SID_TAKES_IPV4)
            found["lookup-table-ipv4"] = table;
        if (behavior.code != abi::BEHAVIOR_END_DT || behavior.flags & abi::SID_TAKES_IPV6)
            found["lookup-table-ipv6"] = table;
        if (behavior.code == abi::BEHAVIOR_END_DT && routing_.vrf_tables.contains(table))
            imported_.warn(
                route,
                fmt::format("what table {} has no route for is dropped, and never tried in the main table",
                            table));
        return found;
    }

    Json binding_parameters(const KernelRoute& route, const intent::Behavior& behavior) {
        const auto name = route.destination.address.text();
        const auto segments = texts_of(route.legs[0].seg6->segments);
        Json found{{"policy-name", name}};
        if (behavior.code == abi::BEHAVIOR_END_B6_INSERT) {
            imported_.config["policies"]["policy"].push_back(
                {{"name", name},
                 {"headend-behavior", "H.Insert"},
                 {"segment-list", {{{"name", "1"}, {"segments", segments}}}}});
            imported_.warn(
                route,
                "the inserted SRH no longer ends in the SID itself, so the packet goes on with its own list");
            return found;
        }
        found["source-address"] = source_;
        found.update(one_path({{"sid-list", {{"out-sid", segments}}}}));
        imported_.needs_source = true;
        return found;
    }

    static Json path_parameters(const KernelLeg& leg) {
        const auto next_hop = leg.seg6->next_hop.value_or(Address{});
        Json path =
            next_hop.is_unicast() ? Json{{"next-hop", next_hop.text()}} : Json{{"table", host::main_table}};
        if (!leg.seg6->egress.empty() || next_hop.is_link_local())
            path["interface"] = leg.seg6->egress.empty() ? leg.device : leg.seg6->egress;
        return one_path(std::move(path));
    }

    Json parameters_of(const KernelRoute& route, const intent::Behavior& behavior) {
        using enum intent::Behavior::Parameters;
        switch (behavior.parameters) {
        case tables:
            return table_parameters(route, behavior);
        case paths:
            return path_parameters(route.legs[0]);
        case binding:
            return binding_parameters(route, behavior);
        case l2_port:
            return {{"path", {{"l2-interface", route.legs[0].seg6->egress}}}};
        default:
            return nullptr;
        }
    }

    void add_node_sid(const KernelRoute& route) {
        const auto& action = *route.legs[0].seg6;
        if (action.csid_length != 16 && action.csid_length != 32)
            throw LeftOut{"a CSID has 16 or 32 bits"};
        if (const auto covered = covered_by(route.destination))
            throw LeftOut{fmt::format("as a locator it would also cover {}", covered->text())};
        locators_[route.destination] = {.function_length = action.csid_length,
                                        .block_length = action.block_length};
        imported_.warn(route, "as uN it also has the flavors PSP and USD");
    }

    void warn_of_changes(const KernelRoute& route) {
        if (route.table != host::main_table || route.source)
            imported_.warn(route,
                           "the SID matches on every interface that is no tenant's, and from every source");
        if (route.legs.size() > 1)
            imported_.warn(route, "only its first next hop is kept");
    }

    void add(const KernelRoute& route) {
        const auto& action = *route.legs[0].seg6;
        const auto* behavior = intent::find_behavior(action.behavior);
        if (route.destination.address.family != AF_INET6 || !behavior ||
            behavior->parameters == intent::Behavior::Parameters::service)
            throw LeftOut{fmt::format("{} cannot be imported", in_quotes(action.behavior))};
        warn_of_changes(route);
        if (is_node_sid(route)) {
            add_node_sid(route);
            return;
        }
        const bool has_csids = action.csid_length != 0;
        const auto [locator, function] =
            has_csids ? csid_place_of(route.destination, action) : place_of(route.destination.address);
        if (locator->second.sids.contains(function))
            throw LeftOut{"another route has the same SID"};

        Json entry{{"function", fmt::format("{:#x}", function)}, {"end-behavior-type", behavior->identity}};
        if (auto parameters = parameters_of(route, *behavior); !parameters.is_null())
            entry[behavior->container] = std::move(parameters);
        const bool ends_with_function =
            route.destination.length == locator->first.length + locator->second.function_length;
        if (!has_csids && !route.destination.is_host() && ends_with_function &&
            behavior->has(abi::TRAIT_DECAPSULATES))
            entry["takes-argument"] = true;
        else if (!has_csids && !route.destination.is_host())
            imported_.warn(route, "only the first address of its prefix is a SID");
        locator->second.sids[function] = std::move(entry);
    }

    static Json locator_entry(const Prefix& prefix, const GuessedLocator& locator) {
        Json entry{{"name", prefix.text()},
                   {"enable", true},
                   {"prefix", {{"address", prefix.address.text()}, {"length", prefix.length}}}};
        if (locator.function_length != 16)
            entry["function-length"] = locator.function_length;
        if (locator.block_length != 0)
            entry.update(Json{{"csid-flavor", "next"}, {"block-length", locator.block_length}});
        for (const auto& [function, sid] : locator.sids)
            entry["static"]["local-sids"]["sid"].push_back(sid);
        return entry;
    }

    KernelRouting& routing_;
    const std::string& source_;
    Imported& imported_;
    std::set<Prefix> elsewhere_;
    GuessedLocators locators_;
};

} // namespace

void import_sids(KernelRouting& routing, const std::string& source_address, Imported& imported) {
    SidImporter(routing, source_address, imported).run();
}

} // namespace srv6::offline
