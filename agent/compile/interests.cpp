// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/interests.h"

#include <algorithm>

#include "agent/compile/paths.h"

namespace srv6::compile {
namespace {

void add_layer2_references(const intent::Intent& intent, std::set<std::string>& references) {
    for (const auto& pseudowire : intent.pseudowires)
        references.insert(pseudowire.attachment.interface);
    for (const auto& [id, bridge] : intent.bridges)
        for (const auto& port : bridge.ports)
            references.insert(port.attachment.interface);
    for (const auto& [id, table] : intent.vlan_tables)
        for (const auto& [vlan, interface] : table)
            references.insert(interface);
}

std::set<std::string> interface_references(const intent::Intent& intent) {
    std::set<std::string> references{"lo"};
    for (const auto& rule : intent.interfaces)
        references.insert(rule.pattern);
    for (const auto& locator : intent.locators)
        for (const auto& sid : locator.sids)
            for (const auto& path : sid.paths)
                references.insert(path.interface);
    for (const auto& service : intent.services)
        for (const auto& instance : service.instances)
            references.insert({instance.in_interface, instance.out_interface});
    for (const auto& rule : intent.steering)
        if (rule.conditions)
            references.insert(rule.conditions->interface);
    for (const auto& adjacency : intent.adjacencies)
        references.insert(adjacency.interface);
    for (const auto& [label, bound] : intent.mpls.statics)
        references.insert(bound.interface);
    if (intent.isis)
        for (const auto& circuit : intent.isis->interfaces)
            references.insert(circuit.name);
    add_layer2_references(intent, references);
    references.erase("");
    return references;
}

// Others are stacked on these, or these on others, in ways that the tables show.
bool shapes_other_links(const host::Link& link) {
    return link.kind == "vlan" || link.kind == "bond" || link.kind == "vrf";
}

bool is_named(const host::Link& link, const std::set<std::string>& references) {
    return references.contains(link.name) ||
           std::ranges::any_of(references, [&](const auto& each) { return link.answers_to(each); });
}

} // namespace

void Interests::add(const Interests& more) {
    references.insert(more.references.begin(), more.references.end());
    targets.insert(more.targets.begin(), more.targets.end());
    has_labels |= more.has_labels;
    has_isis |= more.has_isis;
    has_netfilter |= more.has_netfilter;
    links.insert(more.links.begin(), more.links.end());
    prefixes.insert(more.prefixes.begin(), more.prefixes.end());
    dependencies.insert(more.dependencies.begin(), more.dependencies.end());
}

bool Interests::include(const host::Link& link) const {
    return links.contains(link.ifindex) || links.contains(link.macvlan_of) || link.is_in_bond ||
           shapes_other_links(link) || host::is_own_link(link.name) || is_named(link, references);
}

Interests interests_of(const intent::Intent& intent) {
    const auto targets = routed_targets(intent);
    const auto has_netfilter = [](const auto& rule) { return rule.has_netfilter.value_or(false); };
    return {.references = interface_references(intent),
            .targets = {targets.begin(), targets.end()},
            .has_labels = intent.mpls.is_used,
            .has_isis = intent.isis.has_value(),
            .has_netfilter = std::ranges::any_of(intent.interfaces, has_netfilter)};
}

Interests interests_of(const intent::Intent& intent, const host::Host& host, const loader::Tables& tables) {
    auto interests = interests_of(intent);
    interests.dependencies = tables.dependencies;
    for (const auto& port : tables.ports)
        interests.links.insert(port.id);
    for (const auto& reference : interests.references)
        if (const auto* link = host.find(reference))
            interests.links.insert(link->ifindex);
    for (const auto& [name, link] : host.links)
        if (link.is_in_bond)
            interests.links.insert(link.ifindex);
    for (const auto& own : host.addresses)
        if (!own.address.is_link_local())
            interests.links.insert(own.ifindex);
    for (const auto& [prefix, route] : host.routes) {
        interests.prefixes.insert(prefix);
        for (const auto& each : route.gateways)
            interests.links.insert(each.gateway.ifindex);
    }
    return interests;
}

} // namespace srv6::compile
