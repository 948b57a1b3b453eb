#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/headers.h"
#include "agent/compile/owners.h"

namespace srv6::compile {
namespace {

abi::rule rule_entry(const intent::SteeringRule& rule, const host::Link* ingress, uint32_t otherwise) {
    const auto& asked = *rule.conditions;
    const auto range = [](const std::optional<intent::PortRange>& given) {
        const auto ports = given.value_or(intent::PortRange{});
        return abi::port_range{ports.low, ports.high};
    };
    return {.source = masked_address(asked.source.value_or(Prefix{})),
            .source_ports = range(asked.source_ports),
            .destination_ports = range(asked.destination_ports),
            .ifindex = ingress ? ingress->ifindex : 0,
            .conditions = static_cast<__u16>(
                (asked.dscp ? abi::RULE_DSCP : 0) | (asked.protocol ? abi::RULE_PROTOCOL : 0) |
                (asked.source_ports || asked.destination_ports ? abi::RULE_PORTS : 0)),
            .dscp = asked.dscp.value_or(0),
            .protocol = asked.protocol.value_or(0),
            .policy = rule.policy,
            .otherwise = otherwise};
}

} // namespace

void Compiler::add_policies() {
    for (uint32_t i = 0; i < intent_.policies.size(); i++) {
        const auto& policy = intent_.policies[i];
        for (const auto& list : policy.lists) // idle lists keep their counts too
            slots_.counters.claim(list_owner(policy, list));
        tables_.policies.push_back(
            {add_policy_paths(i, {}),
             !intent_.runs(policy) || (policy.allows_native && !plan_.policies[i].is_up)});
    }
}

// A rule with conditions points to what applies otherwise: the next rule of its destination, or
// whatever the enclosing destination has.
void Compiler::add_steering() {
    struct Enclosing {
        Prefix prefix;
        size_t entry; // in tables_.steering
    };
    std::map<uint32_t, std::vector<Enclosing>> enclosing_by_table;
    const auto& rules = intent_.steering;
    for (auto first = rules.begin(), end = first; first != rules.end(); first = end) {
        const auto& destination = first->destination;
        end = std::find_if(first, rules.end(),
                           [&](const auto& rule) { return rule.destination != destination; });
        for (auto rule = std::make_reverse_iterator(end); rule.base() != first; ++rule) {
            const bool names_interface = rule->conditions && !rule->conditions->interface.empty();
            const auto* ingress = names_interface ? host_.find(rule->conditions->interface) : nullptr;
            if (names_interface && !ingress)
                continue;
            const uint32_t table = rule->table != 0 ? rule->table
                                   : ingress        ? table_of(*ingress)
                                                    : host::main_table;
            auto& enclosing = enclosing_by_table[table];
            while (!enclosing.empty() && !enclosing.back().prefix.contains(destination.address))
                enclosing.pop_back();
            const uint32_t otherwise =
                enclosing.empty() ? STEER_NOTHING : tables_.steering[enclosing.back().entry].second;
            if (enclosing.empty() || enclosing.back().prefix != destination) {
                enclosing.push_back({destination, tables_.steering.size()});
                tables_.steering.emplace_back(prefix_key(destination, table), 0);
            }
            tables_.steering[enclosing.back().entry].second =
                rule->conditions ? STEER_BY_RULE | tables_.rules.size() : rule->policy;
            if (rule->conditions)
                tables_.rules.push_back(rule_entry(*rule, ingress, otherwise));
        }
    }
}

void Compiler::add_repairs() {
    if (!intent_.isis)
        return;
    for (const auto behavior :
         {abi::BEHAVIOR_END, abi::BEHAVIOR_END_X, abi::BEHAVIOR_END_DT, abi::BEHAVIOR_END_DX})
        tables_.features_to_come |= 1U << behavior;
    tables_.features_to_come |= abi::FEATURE_STEERING | abi::FEATURE_REPAIRS;
    const uint32_t counter = slots_.counters.claim(repairs_owner);
    for (const auto& [prefix, repair] : plan_.repairs) {
        tables_.steering.emplace_back(prefix_key(prefix, REPAIRS_TABLE),
                                      repair.link ? tables_.policies.size() : STEER_NOTHING);
        if (!repair.link)
            continue;
        auto range = add_paths(
            {{{.counter = counter,
               .via = gateway(repair.link, repair.next_hop),
               .encap = repair.segments.empty() ? abi::encap{}
                                                : build_encap(intent_.encapsulation, repair.segments, true)},
              1}});
        range.kind = abi::RANGE_REPAIR;
        tables_.policies.push_back(
            {.lists = range, .protects = repair.protects ? repair.protects->ifindex : 0});
        tables_.settings.has_repairs = true;
    }
}

} // namespace srv6::compile
