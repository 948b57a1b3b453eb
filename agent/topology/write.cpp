// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "agent/topology/document.h"

namespace srv6::topology {
namespace {

using yang::Node;

constexpr std::array twinned_modules{
    "ietf-network",          "ietf-network-topology", "ietf-l3-unicast-topology",
    "ietf-sr-mpls-topology", "ietf-te-topology",      "srv6ctl-topology"};

// Changes the suffix of the twinned modules, but only in the names of members.
// Identities stay in the modules that define them.
std::string with_suffix(std::string json, std::string_view before, std::string_view after) {
    for (const auto* module : twinned_modules) {
        const auto old_name = fmt::format("\"{}{}:", module, before);
        const auto new_name = fmt::format("\"{}{}:", module, after);
        std::string renamed;
        size_t copied = 0;
        for (size_t at = json.find(old_name); at != std::string::npos;
             at = json.find(old_name, at + old_name.size())) {
            const size_t closing_quote = json.find('"', at + 1);
            const size_t next = json.find_first_not_of(" \t\r\n", closing_quote + 1);
            if (next == std::string::npos || json[next] != ':')
                continue;
            renamed.append(json, copied, at - copied).append(new_name);
            copied = at + old_name.size();
        }
        json = renamed.append(json, copied);
    }
    return json;
}

void write_block(Node mpls, std::string_view name, const LabelBlock& block) {
    for (const auto& range : block.ranges)
        mpls.add_entry(name, {std::to_string(range.first), std::to_string(range.last)});
}

void write_label_depth(Node mpls, std::string_view list, unsigned depth) {
    mpls.container("msds").add_entry(list, {"ietf-sr-mpls-topology:base-mpls-msd"}).set("msd-value", depth);
}

const char* last_hop_name(LastHop last_hop) {
    if (last_hop == LastHop::php)
        return "php";
    if (last_hop == LastHop::no_php)
        return "no-php";
    return "explicit-null";
}

void write_prefix_sid(Node prefix, const PrefixSid& sid) {
    const Node entry = prefix.container("sr-mpls").container("sids").add_entry(
        "sid", {std::string("ietf-segment-routing-common:prefix-sid-algorithm-") +
                (sid.algorithm == strict_spf ? "strict-spf" : "shortest-path")});
    entry.set("value-type", sid.is_absolute ? "absolute" : "index");
    entry.set("start-sid", sid.value);
    entry.set("last-hop-behavior", last_hop_name(sid.last_hop));
    entry.set_flag("is-local", sid.is_local);
    entry.set_flag("is-node", sid.is_node);
}

void write_router_labels(Node attributes, const Router& router) {
    std::map<Prefix, Node> prefixes;
    for (const auto& [prefix, metric] : router.prefixes) {
        prefixes[prefix] = attributes.add_entry("prefix", {prefix.text()});
        if (metric != 0)
            prefixes[prefix].set("metric", metric);
    }
    std::set<std::pair<Prefix, uint8_t>> written;
    for (const auto& sid : router.sids) {
        auto& entry = prefixes[sid.prefix];
        if (!entry)
            entry = attributes.add_entry("prefix", {sid.prefix.text()});
        if (written.emplace(sid.prefix, sid.algorithm).second)
            write_prefix_sid(entry, sid);
    }
    if (router.srgb.empty() && router.srlb.empty())
        return;
    const Node mpls = attributes.container("sr-mpls");
    write_block(mpls, "srgb", router.srgb);
    write_block(mpls, "srlb", router.srlb);
    if (router.label_depth)
        write_label_depth(mpls, "node-msd", *router.label_depth);
}

void write_router(Node network, const Router& router) {
    const Node entry = network.add_entry("node", {router.name});
    for (const auto& [name, port] : router.ports) {
        const Node point =
            entry.add_entry("termination-point", {name}).container("l3-termination-point-attributes");
        for (const auto& address : port.addresses)
            point.set("ip-address", address.text());
        if (port.addresses.empty() && !port.interface.empty())
            point.set("interface-name", port.interface);
    }
    const Node attributes = entry.container("l3-node-attributes");
    if (router.router_id)
        attributes.set("router-id", router.router_id->text());
    if (router.is_overloaded)
        attributes.set_flag("overloaded", true);
    write_router_labels(attributes, router);
    for (const auto& locator : router.locators)
        attributes.container("srv6").set("locator", locator.text());
    if (router.end_sid)
        attributes.container("srv6").set("end-sid", router.end_sid->text());
    if (router.segment_depth)
        attributes.container("srv6").set("max-h-encap", *router.segment_depth);
    for (const auto& service : router.services) {
        const Node node = attributes.add_entry("service", {service.name});
        if (service.sid)
            node.set("sid", service.sid->text());
        if (service.label)
            node.set("label", *service.label);
    }
}

bool has_te(const Link& link) {
    return link.metrics != Metrics{.igp = link.metrics.igp};
}

void write_te(Node te, const Metrics& metrics) {
    if (metrics.te)
        te.set("te-default-metric", *metrics.te);
    if (metrics.delay)
        te.set("te-delay-metric", *metrics.delay);
    for (const uint32_t srlg : metrics.srlgs)
        te.container("te-srlgs").set("value", srlg);
    if (metrics.admin_groups.empty())
        return;
    // The mask is whole words of 32 bits, and group 0 is the lowest bit of the last byte.
    const size_t words = size_t{*metrics.admin_groups.rbegin()} / 32 + 1;
    std::vector<uint8_t> mask(words * sizeof(uint32_t));
    for (const uint32_t group : metrics.admin_groups)
        mask[mask.size() - 1 - group / 8] |= 1 << (group % 8);
    te.set("administrative-group", fmt::format("{:02x}", fmt::join(mask, ":")));
}

void write_link(Node network, const Topology& topology, const Link& link) {
    const Node entry = network.add_entry("link", {link.name});
    entry.container("source").set("source-node", topology.routers[link.from].name);
    entry.container("destination").set("dest-node", topology.routers[link.to].name);
    if (!link.from_port.empty())
        entry["source"].set("source-tp", link.from_port);
    if (!link.to_port.empty())
        entry["destination"].set("dest-tp", link.to_port);
    const Node attributes = entry.container("l3-link-attributes");
    attributes.set("metric1", link.metrics.igp);
    for (const auto* label : {&link.label, &link.ipv6_label, &link.shared_label}) {
        if (!*label)
            continue;
        const Node sid = attributes.container("sr-mpls").container("sids").add_entry(
            "sid", {"absolute", std::to_string(**label)});
        sid.set_flag("is-local", true);
        if (label == &link.ipv6_label)
            sid.set("address-family", "ipv6");
        sid.set_flag("is-part-of-set", label == &link.shared_label);
    }
    if (link.label_depth)
        write_label_depth(attributes.container("sr-mpls"), "link-msd", *link.label_depth);
    if (link.end_x_sid)
        attributes.container("srv6").set("end-x-sid", link.end_x_sid->text());
    if (has_te(link))
        write_te(entry.container("te").container("te-link-attributes"), link.metrics);
}

} // namespace

void write_network(Node networks, const Topology& topology) {
    const Node network = networks.add_entry("network", {topology.name});
    const Node routed = network.container("network-types").container("l3-unicast-topology");
    if (std::ranges::any_of(topology.routers, [](const Router& router) { return !router.srgb.empty(); }))
        routed.container("sr-mpls");
    if (std::ranges::any_of(topology.links, has_te))
        network["network-types"].container("te-topology");
    for (const auto& router : topology.routers)
        write_router(network, router);
    for (const auto& link : topology.links)
        write_link(network, topology, link);
}

std::string with_state_modules(const std::string& json) {
    return with_suffix(json, "", "-state");
}

std::string without_state_modules(const std::string& json) {
    return with_suffix(json, "-state", "");
}

} // namespace srv6::topology
