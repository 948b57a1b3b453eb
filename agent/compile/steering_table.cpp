// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/headers.h"
#include "agent/compile/owners.h"

namespace srv6::compile {
namespace {

bool names_interface(const intent::SteeringRule& rule) {
    return rule.conditions && !rule.conditions->interface.empty();
}

// A port of a bridge or bond stands for all of that.
const host::Link* ingress_of(const intent::SteeringRule& rule, const host::Host& host) {
    const auto* link = names_interface(rule) ? host.find(rule.conditions->interface) : nullptr;
    return link ? &host.routed_device(*link) : nullptr;
}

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

bool is_native(uint32_t policy, const intent::Intent& intent, const Plan& plan) {
    return !intent.runs(intent.policies[policy]) ||
           (intent.policies[policy].allows_native && !plan.policies[policy].is_up);
}

std::optional<uint32_t> steering_table(const intent::SteeringRule& rule, const Plan& plan,
                                       const host::Host& host) {
    const auto* ingress = ingress_of(rule, host);
    if (names_interface(rule) && !ingress)
        return std::nullopt;
    if (rule.table != 0 || !ingress)
        return rule.table == 0 ? host::main_table : rule.table;
    const auto port = std::ranges::find(plan.interfaces, ingress, &InterfacePlan::link);
    return port == plan.interfaces.end() ? ingress->table : port->table;
}

void Compiler::add_policies() {
    for (uint32_t i = 0; i < intent_.policies.size(); i++) {
        const auto& policy = intent_.policies[i];
        for (const auto& list : policy.lists) // idle lists keep their counts too
            slots_.counters.claim(list_owner(policy, list));
        tables_.policies.push_back({add_policy_paths(i, {})});
    }
}

// Most policies have one active list, which packets then reach without a look at the policy.
uint32_t Compiler::target_of(const intent::SteeringRule& rule) {
    if (!rule.policy || is_native(*rule.policy, intent_, plan_))
        return abi::STEER_NOTHING;
    const auto lists = tables_.policies[*rule.policy].lists;
    if (lists.kind == abi::RANGE_INSERTED)
        tables_.features.add(abi::FEATURE_INSERTION);
    if (lists.kind == abi::RANGE_FRAMES)
        tables_.features.add(abi::FEATURE_STEERED_FRAMES);
    if (rule.after_decapsulation) {
        const auto [copy, is_new] = hub_policies_.try_emplace(*rule.policy, tables_.policies.size());
        if (is_new)
            tables_.policies.push_back({.lists = lists, .after_decapsulation = true});
        return abi::steering_target(abi::STEER_BY_POLICY, copy->second);
    }
    const bool has_one_active = lists.count > 0 && tables_.paths[lists.first].last_hash == UINT32_MAX;
    return has_one_active && lists.kind == abi::RANGE_PLAIN
               ? abi::steering_target(abi::STEER_BY_PATH, lists.first)
               : abi::steering_target(abi::STEER_BY_POLICY, *rule.policy);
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
        // The last in precedence first, so that each rule can point to the one after it.
        for (auto rule = std::make_reverse_iterator(end); rule.base() != first; ++rule) {
            const auto found = steering_table(*rule, plan_, host_);
            if (!found)
                continue;
            const uint32_t table = *found;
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
                tables_.rules.push_back(rule_entry(*rule, ingress_of(*rule, host_), target, otherwise));
                target = abi::steering_target(abi::STEER_BY_RULE, tables_.rules.size() - 1);
            }
            tables_.prefixes[enclosing.back().entry].leaf = target;
            steered_tables_.insert(table);
            tables_.features.add(abi::FEATURE_STEERING);
            if (rule->after_decapsulation)
                tables_.settings.hub_tables |= 1ULL << (table % 64);
        }
    }
    for (const uint32_t table : steered_tables_)
        add_number(abi::NUMBER_STEERED_TABLE, tables_.settings.steered_tables++, table);
}

void Compiler::add_repairs() {
    if (!intent_.isis)
        return;
    for (const auto behavior :
         {abi::BEHAVIOR_END, abi::BEHAVIOR_END_X, abi::BEHAVIOR_END_DT, abi::BEHAVIOR_END_DX})
        tables_.features.add(behavior);
    tables_.features.add(abi::FEATURE_STEERING);
    tables_.features.add(abi::FEATURE_REPAIRS);
    const uint32_t counter = slots_.counters.claim(repairs_owner);
    for (const auto& [prefix, repair] : plan_.repairs) {
        const uint32_t target = abi::steering_target(abi::STEER_BY_POLICY, tables_.policies.size());
        tables_.prefixes.push_back(
            prefix_entry(abi::TRIE_REPAIRS, host::main_table, prefix, repair.link ? target : 0));
        if (!repair.link)
            continue;
        const auto encap = repair.segments.empty()
                               ? abi::encap{}
                               : build_encap(intent_.encapsulation, repair.segments, /*reduced=*/true);
        auto range = add_paths(
            {{.path = {.counter = counter, .via = gateway(repair.link, repair.next_hop), .encap = encap},
              .weight = 1}});
        range.kind = abi::RANGE_REPAIR;
        tables_.policies.push_back(
            {.lists = range, .protects = repair.protects ? repair.protects->ifindex : 0});
        tables_.settings.has_repairs = true;
        if (!repair.protects)
            tables_.settings.has_unconditional_repairs = true;
    }
}

} // namespace srv6::compile
