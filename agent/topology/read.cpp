// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <unordered_map>

#include <fmt/core.h>

#include "agent/topology/document.h"
#include "common/text.h"

namespace srv6::topology {
namespace {

using yang::Node;
using yang::Problems;

std::optional<uint32_t> optional_number(Node leaf) {
    return leaf ? std::optional(leaf.number()) : std::nullopt;
}

std::optional<unsigned> read_label_depth(Node mpls, std::string_view list) {
    for (const Node entry : mpls["msds"].entries(list))
        if (entry["msd-type"].identity() == "base-mpls-msd")
            return optional_number(entry["msd-value"]);
    return std::nullopt;
}

void read_router_labels(Node attributes, const LabelBlock& shared_srgb, Router& router, Problems& problems) {
    const Node mpls = attributes["sr-mpls"];
    for (const Node entry : attributes.entries("prefix")) {
        router.prefixes[Prefix::parse(entry["prefix"].text()).value_or(Prefix{})] = entry["metric"].number();
        for (const Node sid : entry["sr-mpls"]["sids"].entries("sid"))
            std::ranges::copy(read_prefix_sids(sid, entry["prefix"], problems),
                              std::back_inserter(router.sids));
    }
    router.srgb = read_block(mpls, "srgb", problems);
    router.srlb = read_block(mpls, "srlb", problems);
    router.label_depth = read_label_depth(mpls, "node-msd");
    if (router.srgb.empty() && (mpls || !router.sids.empty()))
        router.srgb = shared_srgb;
    if (router.srgb.overlaps_itself())
        std::swap(router.srgb, router.refused_srgb);
}

Router read_router(Node entry, const LabelBlock& shared_srgb, Problems& problems) {
    const Node attributes = entry["l3-node-attributes"];
    Router router{.name = std::string(entry["node-id"].text()),
                  .router_id = Address::parse(attributes["router-id"].text()),
                  .is_overloaded = attributes["overloaded"].is_true(),
                  .end_sid = Address::parse(attributes["srv6"]["end-sid"].text()),
                  .segment_depth = optional_number(attributes["srv6"]["max-h-encap"])};
    for (const Node point : entry.entries("termination-point")) {
        const Node port_attributes = point["l3-termination-point-attributes"];
        auto& port = router.ports[std::string(point["tp-id"].text())];
        port.interface = port_attributes["interface-name"].text();
        for (const Node leaf : port_attributes.entries("ip-address"))
            if (const auto address = Address::parse(leaf.text()))
                port.addresses.push_back(*address);
    }
    for (const Node leaf : attributes["srv6"].entries("locator"))
        router.locators.push_back(Prefix::parse(leaf.text()).value_or(Prefix{}));
    for (const Node service : attributes.entries("service"))
        router.services.push_back({.name = std::string(service["name"].text()),
                                   .sid = Address::parse(service["sid"].text()),
                                   .label = optional_number(service["label"])});
    read_router_labels(attributes, shared_srgb, router, problems);
    return router;
}

Metrics read_metrics(Node link, Problems& problems) {
    const Node te = link["te"]["te-link-attributes"];
    const Node igp = link["l3-link-attributes"]["metric1"];
    Metrics metrics{.igp = igp.number(Metrics{}.igp),
                    .te = optional_number(te["te-default-metric"]),
                    .delay = optional_number(te["te-delay-metric"])};
    if (igp && !parse_number<uint32_t>(igp.text()))
        problems.add(igp, "the metric does not fit in 32 bits", "lower it");
    // Group 0 is the lowest bit of the last byte.
    const auto mask = from_hex(te["administrative-group"].text()).value_or("");
    for (uint32_t group = 0; group < mask.size() * 8; group++)
        if ((mask[mask.size() - 1 - group / 8] >> (group % 8)) & 1)
            metrics.admin_groups.insert(group);
    for (const Node leaf : te["te-srlgs"].entries("value"))
        metrics.srlgs.insert(leaf.number());
    return metrics;
}

// Which of the link's labels an adjacency SID is.
std::optional<Label>& label_slot(Node entry, Link& link) {
    if (entry["is-part-of-set"].is_true())
        return link.shared_label;
    if (link.label && entry["address-family"].text() == "ipv6")
        return link.ipv6_label;
    return link.label;
}

void read_link_labels(Node mpls, const Router& from, Link& link, Problems& problems) {
    link.label_depth = read_label_depth(mpls, "link-msd");
    for (const Node entry : mpls["sids"].entries("sid")) {
        const uint32_t value = entry["sid"].number();
        const bool is_local = entry["is-local"].is_true();
        const bool is_absolute = entry["value-type"].text() == "absolute";
        const auto& block = is_local ? from.srlb : from.srgb;
        const auto label = is_absolute ? value : block.label(value);
        auto& slot = label_slot(entry, link);
        if (is_absolute && (value < first_free_label || value > last_label))
            problems.add(entry["sid"], fmt::format("{} is no usable label", value),
                         fmt::format("use 16 to {}", last_label));
        else if (!label && from.refused_srgb.empty())
            problems.add(entry["sid"],
                         fmt::format("index {} is outside the {} of {}", value, is_local ? "SRLB" : "SRGB",
                                     in_quotes(from.name)),
                         "lower it, or widen the block");
        else if (!slot)
            slot = label;
    }
}

} // namespace

Topology read_network(Node network, Problems& problems) {
    network.accept(); // it describes other nodes, and what is not used here is kept for other readers
    Topology topology{std::string(network["network-id"].text())};
    const auto shared_srgb = read_block(network["l3-topology-attributes"]["sr-mpls"], "srgb", problems);
    std::unordered_map<std::string_view, size_t> indexes;
    for (const Node entry : network.entries("node")) {
        indexes.emplace(entry["node-id"].text(), topology.routers.size());
        topology.routers.push_back(read_router(entry, shared_srgb, problems));
    }
    for (const Node entry : network.entries("link")) {
        const auto end = [&](Node side, const char* leaf) -> std::optional<size_t> {
            if (const auto found = indexes.find(side[leaf].text()); found != indexes.end())
                return found->second;
            if (!side[leaf])
                problems.add_missing(side ? side : entry, fmt::format("'{}' is missing", leaf), "add it");
            else if (!problems.is_incomplete(network))
                problems.add(side[leaf], fmt::format("there is no node {}", in_quotes(side[leaf].text())),
                             "add it, or remove the link");
            return std::nullopt;
        };
        const auto from = end(entry["source"], "source-node");
        const auto to = end(entry["destination"], "dest-node");
        if (!from || !to)
            continue;
        const Node attributes = entry["l3-link-attributes"];
        Link link{.name = std::string(entry["link-id"].text()),
                  .from = *from,
                  .to = *to,
                  .from_port = std::string(entry["source"]["source-tp"].text()),
                  .to_port = std::string(entry["destination"]["dest-tp"].text()),
                  .metrics = read_metrics(entry, problems),
                  .end_x_sid = Address::parse(attributes["srv6"]["end-x-sid"].text())};
        read_link_labels(attributes["sr-mpls"], topology.routers[*from], link, problems);
        topology.links.push_back(std::move(link));
    }
    return topology;
}

} // namespace srv6::topology
