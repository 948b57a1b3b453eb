// SPDX-License-Identifier: Apache-2.0
#include "agent/state/state.h"

#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/intent/read.h"

namespace srv6::state {
namespace {

using yang::Node;

void add_computed(Node computed, const compile::ComputedList& found) {
    for (const auto& sid : found.segments)
        computed.set("segment", sid.text());
    for (const Label label : found.labels)
        computed.set("segment", label);
    if (!found.problem.empty())
        computed.set("problem", found.problem);
}

void add_policy(Node entry, const intent::Policy& policy, const compile::PolicyPlan& plan,
                const Sources& sources) {
    entry.set("operational-status", plan.is_up ? "up" : "down");
    auto list = policy.lists.begin();
    for (const Node node : entry.entries("segment-list")) {
        node.set_flag("active", plan.is_up && std::ranges::count(plan.installed, &*list) > 0);
        if (list->request)
            add_computed(node["computed"], plan.computed.at(&*list));
        set_counter(node, sources.counters.of(compile::list_owner(policy, *list)));
        ++list;
    }
}

const char* oper_status_of(const host::Link* link) {
    if (!link)
        return "not-present";
    return link->is_up ? "up" : "down";
}

// ietf-interfaces makes these mandatory for an interface that was declared.
void add_interface(Node entry, const host::Host& host) {
    const auto* link = host.find(std::string(entry["name"].text()));
    entry.set("oper-status", oper_status_of(link));
    entry.container("statistics").set("discontinuity-time", "1970-01-01T00:00:00Z");
}

} // namespace

void set_counter(Node node, abi::counter counter, std::string_view packets, std::string_view bytes) {
    node.set(packets, counter.packets);
    node.set(bytes, counter.bytes);
}

yang::Tree copy_config(const yang::Tree& config, Parts parts) {
    if (parts.static_sids && !parts.long_lists)
        return config.copy();
    auto copy = config.copy_without(intent::static_sid_list());
    const auto locators = [](const yang::Tree& tree) {
        return tree["routing"]["segment-routing"]["srv6"]["locators"].entries("locator");
    };
    const auto originals = locators(config);
    const auto copies = locators(copy);
    for (size_t i = 0; parts.static_sids && i < copies.size(); i++) {
        auto entries = yang::LongLists::entries_in(originals[i]["static"]["local-sids"]);
        if (!entries.empty())
            parts.long_lists->add(copies[i]["static"]["local-sids"], "sid", std::to_string(i),
                                  std::move(entries));
    }
    return copy;
}

// The intent lists its objects in the order of the tree that it was read from.
void add_state(yang::Tree& tree, const Sources& sources, Parts parts) {
    const Node root = tree.segment_routing();
    const Node srv6 = root.container("srv6");
    add_locators(srv6, sources);
    add_capabilities(srv6, sources.intent.msd);
    if (parts.sids)
        add_local_sids(srv6, sources, parts.long_lists);

    if (sources.intent.mpls.is_used)
        add_mpls(root.container("sr-mpls"), sources);
    else
        root.container("sr-mpls").container("labels"); // empty, but there to be asked for
    add_services(root, sources);
    add_isis(tree, sources);
    hide_secrets(tree);
    if (parts.caches)
        add_caches(root.container("caches"), sources);
    size_t i = 0;
    for (const Node entry : root["policies"].entries("policy")) {
        add_policy(entry, sources.intent.policies[i], sources.plan.policies[i], sources);
        i++;
    }
    if (parts.kernel_policies && sources.intent.follows_kernel)
        add_kernel_policies(root.container("policies"), sources);
    for (const Node entry : tree["interfaces"].entries("interface"))
        add_interface(entry, sources.host);
    add_macs(root.container("layer2").container("macs"), sources);
    add_status(root.container("status"), sources, parts);
    add_drops(root.container("drops"), sources.counters);
}

} // namespace srv6::state
