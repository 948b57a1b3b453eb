// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/topologies.h"

#include <algorithm>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/topology/document.h"
#include "common/text.h"
#include "yang/reader.h"

namespace srv6::offline {
namespace {

template <typename T>
Json value_or_null(const std::optional<T>& value) {
    if constexpr (std::is_same_v<T, Address>)
        return value ? Json(value->text()) : Json();
    else
        return value ? Json(*value) : Json();
}

Json block_text(const LabelBlock& block) {
    auto ranges = Json::array();
    for (const auto& range : block.ranges)
        ranges.push_back(fmt::format("{}-{}", range.first, range.last));
    return ranges;
}

Json router_row(const topology::Router& router) {
    Json row{{"node", router.name},
             {"router-id", value_or_null(router.router_id)},
             {"srgb", block_text(router.srgb)},
             {"srlb", block_text(router.srlb)},
             {"prefix-sids", Json::array()},
             {"locators", Json::array()},
             {"end-sid", value_or_null(router.end_sid)},
             {"services", Json::array()}};
    for (const auto& sid : router.sids)
        row["prefix-sids"].push_back(fmt::format("{}={}", sid.prefix.text(), sid.value));
    for (const auto& locator : router.locators)
        row["locators"].push_back(locator.text());
    for (const auto& service : router.services)
        row["services"].push_back(service.name);
    return row;
}

Json link_row(const Topology& all, const topology::Link& link) {
    const auto& metrics = link.metrics;
    return {{"link", link.name},
            {"from", all.routers[link.from].name},
            {"to", all.routers[link.to].name},
            {"metric", metrics.igp},
            {"te", value_or_null(metrics.te)},
            {"delay", value_or_null(metrics.delay)},
            {"admin-groups", metrics.admin_groups},
            {"srlgs", metrics.srlgs},
            {"label", value_or_null(link.label ? link.label : link.shared_label)},
            {"end-x-sid", value_or_null(link.end_x_sid)}};
}

Json path_data(const Topology& all, size_t source, const topology::Path& path, bool as_labels) {
    constexpr std::array kinds{"node", "adjacency", "service", "given"}; // in the order of the enum
    Json data{{"cost", path.cost},
              {"nodes", Json::array({all.routers[source].name})},
              {"links", Json::array()},
              {"segments", Json::array()}};
    for (const size_t link : path.links) {
        data["nodes"].push_back(all.routers[all.links[link].to].name);
        data["links"].push_back(all.links[link].name);
    }
    for (const auto& segment : path.segments)
        data["segments"].push_back({{"segment", as_labels ? Json(segment.label) : Json(segment.sid.text())},
                                    {"type", kinds.at(static_cast<size_t>(segment.kind))},
                                    {"target", segment.target}});
    return data;
}

} // namespace

Topology read_topology(std::vector<yang::Source> sources, const std::string& network) {
    for (auto& source : sources)
        source.text = topology::without_state_modules(source.text);
    auto document = yang::read_merged(std::move(sources));
    std::vector<Topology> all;
    for (const auto entry : document.tree["networks"].entries("network"))
        all.push_back(topology::read_network(entry, document.problems));
    document.throw_if_invalid();
    std::ranges::stable_partition(all, [](const Topology& each) { return each.name.starts_with("isis:"); });
    for (auto& each : all)
        if (network.empty() || each.name == network)
            return std::move(each);
    if (!network.empty())
        throw Error(Error::Kind::usage, "there is no network " + in_quotes(network));
    throw Error(Error::Kind::usage,
                "there is no topology; give a file that has 'networks' with -f, or a --fleet");
}

Json describe(const Topology& all) {
    Json data{{"network", all.name}, {"nodes", Json::array()}, {"links", Json::array()}};
    for (const auto& router : all.routers)
        data["nodes"].push_back(router_row(router));
    for (const auto& link : all.links)
        data["links"].push_back(link_row(all, link));
    return data;
}

Drawing draw(const Topology& all) {
    Drawing drawing;
    for (const auto& router : all.routers) {
        Drawing::Lines label{router.name};
        for (const auto& locator : router.locators)
            label.push_back(locator.text());
        for (const auto& sid : router.sids)
            if (sid.is_node)
                label.push_back(fmt::format("{} SID {}", sid.prefix.text(), sid.value));
        drawing.vertex(Drawing::Shape::node, label);
    }
    for (const auto& link : all.links)
        drawing.edge(link.from, link.to, {std::to_string(link.metrics.igp)}, /*colour=*/0);
    for (size_t i = 0; i < all.routers.size(); i++)
        for (const auto& service : all.routers[i].services)
            drawing.edge(i, drawing.vertex(Drawing::Shape::service, {service.name}, all.routers[i].name), {},
                         /*colour=*/1);
    return drawing;
}

std::string network_document(const Topology& all) {
    yang::Tree tree;
    topology::write_network(tree.container("/ietf-network:networks"), all);
    return tree.to_json();
}

std::string network_state_document(const Topology& all) {
    return topology::with_state_modules(network_document(all));
}

Json find_paths(const Topology& all, const PathQuery& query) {
    using Disjoint = topology::PathRequest::Disjoint;
    const std::array views{topology::Igp(all)};
    const size_t source = topology::router_named(all, query.source);
    auto request = query.request;
    if (query.dataplane.empty())
        request.as_labels = !all.routers[topology::router_named(all, request.destination)].end_sid;
    else
        request.as_labels = query.dataplane == "mpls";
    const auto wanted =
        query.wants_pair ? std::vector{Disjoint::first, Disjoint::second} : std::vector{Disjoint::no};
    auto paths = Json::array();
    for (const auto which : wanted) {
        request.disjoint = which;
        paths.push_back(
            path_data(all, source, topology::find_path(all, views, source, request), request.as_labels));
    }
    return {{"dataplane", request.as_labels ? "mpls" : "srv6"}, {"paths", paths}};
}

} // namespace srv6::offline
