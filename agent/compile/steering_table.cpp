#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/headers.h"
#include "agent/compile/owners.h"

namespace srv6::compile {
namespace {

abi::rule rule_entry(const intent::SteeringRule& rule, const host::Link* ingress, uint32_t target,
                     uint32_t otherwise) {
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
            .target = target,
            .otherwise = otherwise};
}

} // namespace

void Compiler::add_policies() {
    for (uint32_t i = 0; i < intent_.policies.size(); i++) {
        const auto& policy = intent_.policies[i];
        for (const auto& list : policy.lists) // idle lists keep their counts too
            slots_.counters.claim(list_owner(policy, list));
        tables_.policies.push_back({add_policy_paths(i, {})});
    }
}

// No list is usable, and the kernel may route instead.
bool Compiler::is_native(uint32_t policy) const {
    return !intent_.runs(intent_.policies[policy]) ||
           (intent_.policies[policy].allows_native && !plan_.policies[policy].is_up);
}

// Most policies are one list, which packets then reach without a look at the policy.
uint32_t Compiler::target_of(const intent::SteeringRule& rule) {
    if (is_native(rule.policy))
        return abi::STEER_NOTHING;
    const auto lists = tables_.policies[rule.policy].lists;
    if (rule.after_decapsulation) {
        const auto [copy, is_new] = hub_policies_.try_emplace(rule.policy, tables_.policies.size());
        if (is_new)
            tables_.policies.push_back({.lists = lists, .after_decapsulation = true});
        return abi::steering_target(abi::STEER_BY_POLICY, copy->second);
    }
    return lists.count == 1 && lists.kind == abi::RANGE_PLAIN
               ? abi::steering_target(abi::STEER_BY_PATH, lists.first)
               : abi::steering_target(abi::STEER_BY_POLICY, rule.policy);
}

// A rule with conditions points to what applies otherwise: the next rule of its destination, or
// whatever the enclosing destination has.
void Compiler::add_steering() {
    struct Enclosing {
        Prefix prefix;
        size_t entry; // in tables_.prefixes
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
            const uint32_t otherwise = enclosing.empty() ? uint32_t{abi::STEER_NOTHING}
                                                         : tables_.prefixes[enclosing.back().entry].leaf;
            if (enclosing.empty() || enclosing.back().prefix != destination) {
                enclosing.push_back({destination, tables_.prefixes.size()});
                tables_.prefixes.push_back(prefix_entry(abi::TRIE_STEERING, table, destination, 0));
            }
            uint32_t target = target_of(*rule);
            if (rule->conditions) {
                tables_.rules.push_back(rule_entry(*rule, ingress, target, otherwise));
                target = abi::steering_target(abi::STEER_BY_RULE, tables_.rules.size() - 1);
            }
            tables_.prefixes[enclosing.back().entry].leaf = target;
            steered_tables_.insert(table);
            tables_.features |= abi::FEATURE_STEERING;
            if (rule->after_decapsulation)
                tables_.settings.hub_tables |= 1ULL << table % 64;
        }
    }
}

void Compiler::add_repairs() {
    if (!intent_.isis)
        return;
    for (const auto behavior :
         {abi::BEHAVIOR_END, abi::BEHAVIOR_END_X, abi::BEHAVIOR_END_DT, abi::BEHAVIOR_END_DX})
        tables_.features |= 1U << behavior;
    tables_.features |= abi::FEATURE_STEERING | abi::FEATURE_REPAIRS;
    const uint32_t counter = slots_.counters.claim(repairs_owner);
    for (const auto& [prefix, repair] : plan_.repairs) {
        const uint32_t target = abi::steering_target(abi::STEER_BY_POLICY, tables_.policies.size());
        tables_.prefixes.push_back(
            prefix_entry(abi::TRIE_REPAIRS, host::main_table, prefix, repair.link ? target : 0));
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
        if (!repair.protects)
            tables_.settings.has_unconditional_repairs = true;
    }
}

} // namespace srv6::compile
