// SPDX-License-Identifier: Apache-2.0
// From seg6 routes to policies and steering rules, with native rules for the plain routes that win over them.
#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "agent/compile/plan.h"
#include "agent/intent/behaviors.h"
#include "agent/offline/import.h"
#include "common/text.h"

namespace srv6::offline {
namespace {

// What the routes of one destination, source and TOS come to.
struct Choice {
    const KernelRoute* route = nullptr; // that of the lowest metric
    std::string policy;                 // empty: Linux routes the packets

    bool is_for_all() const { return !route->source && route->tos == 0; }
};

// By destination, and for one destination in the order in which Linux tries them.
using ChoiceTable = std::map<Prefix, std::vector<Choice>>;

bool steers(const Choice& choice) {
    return !choice.policy.empty();
}

bool can_be_steered(const Prefix& prefix) {
    return std::ranges::none_of(
        compile::unsteerable_prefixes(prefix.address.family),
        [&](const Prefix& hole) { return hole.length <= prefix.length && hole.contains(prefix.address); });
}

// The choice for all packets, of the longest route that covers a prefix. Null if there is none.
const Choice* covering(const ChoiceTable& table, const Prefix& prefix) {
    for (unsigned length = prefix.length + 1; length-- > 0;)
        if (const auto found = table.find({prefix.address.masked(length), length});
            found != table.end() && found->second.back().is_for_all())
            return &found->second.back();
    return nullptr;
}

class SteeringImporter {
public:
    SteeringImporter(KernelRouting& routing, Imported& imported) : routing_(routing), imported_(imported) {}

    void run() {
        choose();
        for (const auto& [number, table] : tables_)
            if (number == host::main_table || routing_.vrf_tables.contains(number) || !is_picked(number))
                add_table(number, table);
        const auto in_main = ruled_;
        for (const auto& rule : routing_.rules)
            add_picked(rule, in_main);
    }

private:
    using Routes = std::vector<KernelRoute*>;

    static auto selector_of(const KernelRoute& route) {
        const int longer_first = route.source ? -static_cast<int>(route.source->length) : 0;
        return std::tuple(route.table, route.destination, longer_first, route.source, -route.tos);
    }

    void choose() {
        std::map<decltype(selector_of({})), Routes> rivals;
        for (auto& route : routing_.routes) {
            const bool is_imported_sid = route.is_sid() && route.defect.empty();
            if (route.type == KernelRoute::Type::own || is_imported_sid)
                continue;
            if (can_be_steered(route.destination))
                rivals[selector_of(route)].push_back(&route);
            else if (route.has_seg6() && route.defect.empty())
                imported_.leave_out(route, "multicast and link-local packets are never steered");
        }
        for (auto& [selector, routes] : rivals) {
            std::ranges::stable_sort(routes, {}, &KernelRoute::metric);
            tables_[routes[0]->table][routes[0]->destination].push_back(
                {.route = routes[0], .policy = add_policy(routes)});
        }
    }

    // Why the route cannot be a part of the policy that `best` begins. Empty if it can.
    static std::string misfit(const KernelRoute& route, const KernelRoute& best) {
        if (!best.has_seg6() || !best.defect.empty())
            return "a route of a lower metric is Linux's to take";
        for (const auto& leg : route.legs) {
            if (!leg.seg6 || !best.legs[0].seg6)
                return "some of its next hops do not encapsulate";
            if (!intent::find_headend(leg.seg6->behavior))
                return fmt::format("srv6ctl has no mode {}", in_quotes(leg.seg6->behavior));
            if (leg.seg6->behavior != best.legs[0].seg6->behavior)
                return "another route to it has another mode";
        }
        return "";
    }

    // Next hops that differ only in their link are one list, since the first segment chooses that.
    static void add_lists(const KernelRoute& route, Json& lists) {
        // Among routes the lowest metric wins, but among lists the highest preference.
        // Of those with one metric, Linux uses only the first.
        uint32_t preference = UINT32_MAX - route.metric;
        if (!lists.empty())
            preference = std::min(preference, std::max(lists.back()["preference"].get<uint32_t>(), 1U) - 1);
        for (const auto& leg : route.legs) {
            Json segments = Json::array();
            for (const auto& segment : leg.seg6->segments)
                segments.push_back(segment.text());
            const auto twin = std::find_if(lists.begin(), lists.end(), [&](const Json& list) {
                return list["preference"] == preference && list["segments"] == segments;
            });
            if (twin != lists.end())
                (*twin)["weight"] = (*twin)["weight"].get<uint32_t>() + leg.weight.value_or(1);
            else
                lists.push_back({{"name", std::to_string(lists.size() + 1)},
                                 {"preference", preference},
                                 {"segments", segments},
                                 {"weight", leg.weight.value_or(1)}});
        }
    }

    static std::string name_of(const KernelRoute& route) {
        auto name = route.destination.text();
        if (route.source)
            name += " from " + route.source->text();
        if (route.tos != 0)
            name += fmt::format(" tos {:#x}", route.tos);
        return route.table == host::main_table ? name : fmt::format("{} in {}", name, route.table);
    }

    // Returns its name, or none if the best of the routes is no seg6 route.
    std::string add_policy(const Routes& routes) {
        const auto& best = *routes[0];
        auto lists = Json::array();
        for (auto* route : routes) {
            if (!route->has_seg6() || !route->defect.empty())
                continue;
            if (const auto reason = misfit(*route, best); !reason.empty())
                imported_.leave_out(*route, reason);
            else
                add_lists(*route, lists);
        }
        if (lists.empty())
            return "";
        if (lists.size() == 1) {
            lists[0].erase("preference");
            lists[0].erase("weight");
        }
        const auto& behavior = best.legs[0].seg6->behavior;
        imported_.config["policies"]["policy"].push_back(
            {{"name", name_of(best)}, {"headend-behavior", behavior}, {"segment-list", lists}});
        imported_.needs_source |= behavior != "H.Insert";
        return name_of(best);
    }

    Json& add_rule(const std::string& name, const Prefix& destination, const Choice& choice) {
        auto& rule = imported_.config["steering"]["rule"].emplace_back(
            Json{{"name", name}, {"destination", destination.text()}});
        if (steers(choice))
            rule["policy"] = choice.policy;
        else
            rule["native"] = true;
        return rule;
    }

    // Among rules with as many conditions the first by name wins, so such a name has its rank.
    void add_choice(const Choice& choice, size_t rank) {
        const auto& route = *choice.route;
        auto& rule =
            add_rule(choice.is_for_all() ? name_of(route) : fmt::format("{:03} {}", rank, name_of(route)),
                     route.destination, choice);
        if (route.table != host::main_table)
            rule["table"] = route.table;
        else
            ruled_.insert(route.destination);
        if (route.source)
            rule["source"] = route.source->text();
        if (route.source && route.tos == 0 && route.table == host::main_table)
            by_source_[{route.destination, *route.source}] = imported_.config["steering"]["rule"].size() - 1;
        if (route.tos != 0) {
            rule["dscp"] = route.tos >> 2;
            imported_.warn(route,
                           "the whole DSCP must match, while most kernels compare only three of its bits");
        }
        if (steers(choice) && route.table != host::main_table && !routing_.vrf_tables.contains(route.table))
            imported_.warn(
                route,
                fmt::format(
                    "it steers only interfaces that are in a VRF of table {0}, or are given 'table: {0}'; "
                    "if a routing rule picks that table, add the output of 'ip -j rule'",
                    route.table));
    }

    // A plain route needs a rule only where a shorter one may steer.
    void add_table(uint32_t number, const ChoiceTable& table) {
        std::vector<std::pair<Prefix, bool>> enclosing; // each with whether some of its packets are steered
        for (const auto& [destination, choices] : table) {
            while (!enclosing.empty() && !enclosing.back().first.contains(destination.address))
                enclosing.pop_back();
            const bool is_under_steering = !enclosing.empty() && enclosing.back().second;
            const bool has_policy = std::ranges::any_of(choices, steers);
            if (has_policy && choices.front().route->source && choices.back().is_for_all())
                imported_.warn(*choices.back().route,
                               "it now takes all other sources, which Linux may send by a shorter route");
            for (size_t rank = 0; rank < choices.size(); rank++)
                if (is_under_steering || steers(choices[rank]) || (has_policy && !choices[rank].is_for_all()))
                    add_choice(choices[rank], rank + 1);
            enclosing.emplace_back(destination,
                                   has_policy || (is_under_steering && !choices.back().is_for_all()));
        }
        if (number != host::main_table)
            warn_of_fall_through(number);
    }

    void warn_of_fall_through(uint32_t number) {
        for (const auto& [destination, choices] : tables_[host::main_table])
            if (routing_.vrf_tables.contains(number) && steers(choices.back()) &&
                !covering(tables_[number], destination))
                imported_.warn(*choices.back().route,
                               fmt::format("it no longer steers what table {} has no route for", number));
    }

    static bool can_translate(const KernelRule& rule) {
        return !rule.selects_by_more && rule.ingress != "lo" && (rule.source || !rule.ingress.empty());
    }

    bool is_picked(uint32_t table) const {
        return std::ranges::any_of(routing_.rules, [&](const KernelRule& rule) {
            return rule.table == table && can_translate(rule);
        });
    }

    // The rule sends packets to its table, and so keeps them from the main one.
    void warn_of_rule(const KernelRule& rule, const char* why) {
        for (const uint32_t number : std::set{rule.table, host::main_table})
            for (const auto& [destination, choices] : tables_[number])
                for (const auto& choice : choices)
                    if (steers(choice) &&
                        (rule.family == AF_UNSPEC || rule.family == destination.address.family))
                        imported_.warn(*choice.route,
                                       fmt::format("the routing rule of priority {} {}", rule.priority, why));
    }

    // A routing rule comes before the length of a prefix, and a steering rule's conditions after. So the
    // table's answer is repeated for each longer destination that has a rule.
    void add_picked(const KernelRule& rule, const std::set<Prefix>& in_main) {
        if (!can_translate(rule)) {
            warn_of_rule(rule, "is not kept");
            return;
        }
        if (std::ranges::any_of(picked_,
                                [&](const KernelRule* earlier) { return may_overlap(*earlier, rule); }))
            warn_of_rule(rule, "overlaps an earlier one, and the longer prefix now wins");
        else if (rule.family == AF_UNSPEC)
            warn_of_rule(rule, "is taken to be for both IPv4 and IPv6");
        picked_.push_back(&rule);

        const auto& table = tables_[rule.table];
        auto destinations = in_main;
        for (const auto& [destination, choices] : table) {
            destinations.insert(destination);
            if (choices.size() > 1 || !choices.back().is_for_all())
                imported_.warn(*choices.front().route,
                               "it is not kept, since a routing rule picks its table");
        }
        for (const auto& destination : destinations) {
            const auto* choice = covering(table, destination);
            if (!choice || (rule.family != AF_UNSPEC && rule.family != destination.address.family))
                continue;
            if (choice->route->type == KernelRoute::Type::passes_on)
                choice = covering(tables_[host::main_table], destination);
            add_picked_choice(rule, destination, choice ? *choice : Choice{});
        }
    }

    // Its name puts it before the rules of the main table that have as many conditions.
    void add_picked_choice(const KernelRule& rule, const Prefix& destination, const Choice& choice) {
        if (!picked_matches_.emplace(destination, rule.source, rule.ingress).second)
            return; // an earlier routing rule has these packets
        auto& added =
            add_rule(fmt::format("000 rule {:05}.{} {}", rule.priority, picked_.size(), destination.text()),
                     destination, choice);
        if (!rule.ingress.empty())
            added["interface"] = rule.ingress;
        if (!rule.source)
            return;
        added["source"] = rule.source->text();
        if (const auto twin = by_source_.find({destination, *rule.source});
            twin != by_source_.end() && rule.ingress.empty()) {
            auto& rules = imported_.config["steering"]["rule"];
            rules[twin->second] = added;
            rules.erase(rules.size() - 1);
        }
    }

    static bool may_overlap(const KernelRule& a, const KernelRule& b) {
        const bool differ_in_family = a.family != b.family && a.family != AF_UNSPEC && b.family != AF_UNSPEC;
        const bool differ_in_ingress = !a.ingress.empty() && !b.ingress.empty() && a.ingress != b.ingress;
        const bool differ_in_source = a.source && b.source && !a.source->contains(b.source->address) &&
                                      !b.source->contains(a.source->address);
        return !differ_in_family && !differ_in_ingress && !differ_in_source;
    }

    KernelRouting& routing_;
    Imported& imported_;
    std::map<uint32_t, ChoiceTable> tables_{{host::main_table, {}}};
    std::set<Prefix> ruled_; // the destinations of the main table's rules
    std::vector<const KernelRule*> picked_;
    std::set<std::tuple<Prefix, std::optional<Prefix>, std::string>> picked_matches_;
    std::map<std::pair<Prefix, Prefix>, size_t>
        by_source_; // the positions of the main table's rules that have one
};

} // namespace

void import_steering(KernelRouting& routing, Imported& imported) {
    SteeringImporter(routing, imported).run();
}

} // namespace srv6::offline
