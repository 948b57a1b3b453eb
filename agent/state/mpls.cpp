// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/state/state.h"
#include "common/text.h"

namespace srv6::state {
namespace {

using yang::Node;

void add_label_blocks(Node mpls, const LabelBlock& block, const char* scope, const compile::LabelPlan& plan) {
    for (const auto& range : block.ranges) {
        const uint32_t used =
            std::distance(plan.labels.lower_bound(range.first), plan.labels.upper_bound(range.last));
        const Node entry = mpls.add_entry("label-blocks", {});
        entry.set("lower-bound", range.first);
        entry.set("upper-bound", range.last);
        entry.set("size", range.size());
        entry.set("free", range.size() - used);
        entry.set("used", used);
        entry.set("scope", scope);
    }
}

void add_sid_db(Node database, const Sources& sources) {
    const auto& connected = sources.intent.mpls.connected;
    const auto own = connected.empty() ? Address{AF_INET} : connected[0].prefix.address;
    std::set<std::string> listed;
    // Returns no node if the list already has these keys.
    const auto add = [&](const std::string& target, uint32_t sid, const Address& source,
                         const std::string& protocol, const char* type) {
        const std::initializer_list<std::string> keys{target, std::to_string(sid), source.text(), protocol,
                                                      type};
        return listed.insert(join(keys, "\n")).second ? database.add_entry("sid", keys) : Node();
    };
    const auto& around = sources.plan.around;
    for (const auto& claim : sources.plan.mpls.claims) {
        const auto& sid = claim.sid;
        const auto source = claim.owner ? claim.owner->router_id.value_or(sid.prefix.address) : own;
        const char* type = claim.origin == compile::SidClaim::Origin::mapped ? "binding-tlv" : "prefix-sid";
        const Node entry =
            add(sid.prefix.text(), sid.value, source, claim.owner ? around.source : "config", type);
        if (!entry)
            continue;
        entry.set("algorithm", sid.algorithm);
        entry.set_flag("used", claim.is_used);
        entry.set("scope", sid.is_local ? "local" : "global");
    }
    if (!around.is_placed())
        return;
    for (const auto& link : around.topology->links) {
        if (!link.label)
            continue;
        const auto source = around.topology->routers[link.from].router_id.value_or(Address{AF_INET});
        // The model has no binding type for an adjacency.
        const Node entry = add(link.name, *link.label, source, around.source, "binding-tlv");
        if (!entry)
            continue;
        entry.set_flag("used", link.from == around.own);
        entry.set("scope", "local");
    }
}

const char* action_name(const compile::LabelBinding& binding) {
    if (binding.type == "service")
        return binding.action == abi::LABEL_SKIP ? "bypass" : "service";
    if (!binding.is_usable())
        return "drop";
    return binding.action == abi::LABEL_FORWARD ? "forward" : "pop";
}

void add_label(Node entry, Label label, const compile::LabelBinding& binding, const Sources& sources) {
    entry.set("type", std::string(binding.type));
    entry.set("target", binding.target);
    entry.set("action", action_name(binding));
    for (const auto& hop : binding.hops) {
        if (binding.action != abi::LABEL_FORWARD)
            break;
        const Node path = entry.add_entry("path", {});
        path.set("interface", printable(hop.link->name));
        path.set("next-hop", hop.address.text());
        if (hop.out)
            path.set("out-label", *hop.out);
    }
    set_counter(entry, label_traffic(label, binding, sources));
}

} // namespace

abi::counter label_traffic(Label label, const compile::LabelBinding& binding, const Sources& sources) {
    const auto own = sources.counters.of(compile::label_owner(label, binding, sources.intent));
    if (binding.type != "service")
        return own;
    const auto sent =
        sources.counters.of(compile::service_owner(sources.intent.services[binding.service], "in"));
    return {.packets = own.packets + sent.packets, .bytes = own.bytes + sent.bytes};
}

void add_mpls(Node mpls, const Sources& sources) {
    add_label_blocks(mpls, sources.intent.mpls.srgb, "global", sources.plan.mpls);
    add_label_blocks(mpls, sources.intent.mpls.srlb, "local", sources.plan.mpls);
    add_sid_db(mpls.container("sid-db"), sources);
    const Node labels = mpls.container("labels");
    for (const auto& [label, binding] : sources.plan.mpls.labels)
        add_label(labels.add_entry("label", {std::to_string(label)}), label, binding, sources);
}

} // namespace srv6::state
