// SPDX-License-Identifier: Apache-2.0
// The node's place in a topology, and the paths that it asks of it.
#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "agent/topology/document.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

bool describes_this_node(const topology::Router& router, const Intent& intent) {
    const auto has_locator = [&](const Locator& locator) {
        return std::ranges::count(router.locators, locator.prefix) > 0;
    };
    const auto has_node_sid = [&](const auto& sid) {
        return sid.is_node && router.prefixes.contains(sid.prefix);
    };
    return std::ranges::any_of(intent.locators, has_locator) ||
           std::ranges::any_of(intent.mpls.connected, has_node_sid);
}

std::optional<size_t> find_router(Node leaf, const topology::Topology& topology, Problems& problems) {
    try {
        return topology::router_named(topology, std::string(leaf.text()));
    } catch (const Error& error) {
        problems.add(leaf, error.what(), "name one under /networks");
        return std::nullopt;
    }
}

std::optional<size_t> find_own_router(Node leaf, const Intent& intent, Problems& problems) {
    if (leaf)
        return find_router(leaf, *intent.topology, problems);
    std::vector<size_t> found;
    for (size_t i = 0; i < intent.topology->routers.size(); i++)
        if (describes_this_node(intent.topology->routers[i], intent))
            found.push_back(i);
    return found.size() == 1 ? std::optional(found[0]) : std::nullopt;
}

// What the topology says of this node stands in for what its own tree leaves out.
void adopt_labels(Node leaf, const topology::Topology& topology, size_t own, Mpls& mpls, Problems& problems) {
    const auto& router = topology.routers[own];
    if (!mpls.srgb.empty() && !router.srgb.empty() && mpls.srgb != router.srgb)
        problems.add(leaf, fmt::format("the topology gives {} another SRGB", in_quotes(router.name)),
                     "make the two agree");
    if (mpls.srgb.empty() && mpls.srlb.empty())
        mpls.srlb = router.srlb;
    if (mpls.srgb.empty())
        mpls.srgb = router.srgb;
    for (const auto& link : topology.links)
        for (const auto& label : {link.label, link.ipv6_label, link.shared_label})
            if (link.from == own && label)
                mpls.bound.insert(*label);
    mpls.is_used |= !mpls.srgb.empty() || !mpls.bound.empty();
}

void check_requests(Node segment_routing, const Intent& intent, Problems& problems) {
    for (const Node policy : segment_routing["policies"].entries("policy")) {
        for (const Node list : policy.entries("segment-list")) {
            const Node computed = list["computed"];
            if (computed && !intent.topology)
                problems.add(computed, "there is no topology to compute this list in",
                             "add one under /networks");
            else if (computed && !intent.own_router && !segment_routing["topology"]["node"])
                problems.add(computed, "the config does not show which node of the topology this is",
                             "set topology/node");
        }
    }
}

topology::PathRequest::Metric metric_named(std::string_view name) {
    using Metric = topology::PathRequest::Metric;
    if (name == "te")
        return Metric::te;
    return name == "delay" ? Metric::delay : Metric::igp;
}

topology::PathRequest::Disjoint disjoint_named(std::string_view name) {
    using Disjoint = topology::PathRequest::Disjoint;
    if (name.empty())
        return Disjoint::no;
    return name == "first" ? Disjoint::first : Disjoint::second;
}

} // namespace

topology::PathRequest read_path_request(Node computed, Problems& problems) {
    using Request = topology::PathRequest;
    const auto metric = computed["metric"].text();
    const auto disjoint = computed["disjoint"].text();
    Request request{.destination = std::string(computed["destination"].text()),
                    .as_labels = computed["dataplane"].text() == "mpls",
                    .metric = metric_named(metric),
                    .disjoint = disjoint_named(disjoint),
                    .allows_ecmp = computed["allow-ecmp"].is_true(),
                    .last_sid = read_segment(computed["last-segment"], problems)};
    if (const Node label = computed["last-label"])
        request.last_label = read_label(label, problems);
    for (const Node entry : entries_by(computed, "via", "index"))
        request.services.emplace_back(entry["service"].text());
    const Node avoid = computed["avoid"];
    for (const Node leaf : avoid.entries("node"))
        request.avoided_routers.emplace_back(leaf.text());
    for (const Node leaf : avoid.entries("link"))
        request.avoided_links.emplace_back(leaf.text());
    for (const Node leaf : avoid.entries("admin-group"))
        request.avoided_groups.insert(leaf.number());
    for (const Node leaf : avoid.entries("srlg"))
        request.avoided_srlgs.insert(leaf.number());
    if (!disjoint.empty() && !request.services.empty())
        problems.add(computed["disjoint"], "a disjoint pair cannot go through services",
                     "remove it, or 'via'");
    return request;
}

void read_topology(const yang::Tree& tree, Intent& intent, Problems& problems) {
    const Node segment_routing = tree["routing"]["segment-routing"];
    const Node name = segment_routing["topology"]["network"];
    const Node node = segment_routing["topology"]["node"];
    for (const Node network : tree["networks"].entries("network")) {
        auto topology = topology::read_network(network, problems);
        if (!intent.topology && (!name || name.text() == topology.name))
            intent.topology = std::make_shared<topology::Topology>(std::move(topology));
    }
    if (problems.is_incomplete(nullptr) || problems.is_incomplete(tree["networks"]))
        return;
    if (!intent.topology && (name || node)) {
        problems.add(name ? name : node,
                     name ? "there is no network " + in_quotes(name.text()) : "there is no topology",
                     "add it under /networks");
        return;
    }
    if (intent.topology)
        intent.own_router = find_own_router(node, intent, problems);
    if (intent.topology && intent.own_router)
        adopt_labels(segment_routing["sr-mpls"]["srgb"], *intent.topology, *intent.own_router, intent.mpls,
                     problems);
    intent.prefers_learned_topology = intent.isis && !name;
    if (!intent.prefers_learned_topology)
        check_requests(segment_routing, intent, problems);
}

} // namespace srv6::intent
