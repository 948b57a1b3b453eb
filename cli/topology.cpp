// SPDX-License-Identifier: Apache-2.0
// The topology commands. With a document or a fleet, none needs root or a node.
#include <algorithm>
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/fleet/fleet.h"
#include "agent/topology/document.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

using topology::Topology;

std::vector<yang::Source> topology_sources(const Options& options) {
    if (options.files.empty())
        return {
            {"this node's topology",
             Json{{"ietf-network:networks", Client(options.instance).get("/ietf-network:networks")}}.dump()}};
    auto sources = yang::load_sources(yang::config_files(options.files[0]));
    for (auto& source : sources)
        source.text = topology::without_state_modules(source.text);
    return sources;
}

Topology load_topology(const Options& options) {
    if (!options.fleets.empty())
        return fleet::topology_of(fleet::Fleet(options.fleets[0]));
    auto document = yang::read_merged(topology_sources(options));
    std::vector<Topology> all;
    for (const auto network : document.tree["networks"].entries("network"))
        all.push_back(topology::read_network(network, document.problems));
    document.throw_if_invalid();
    std::ranges::stable_partition(all, [](const Topology& each) { return each.name.starts_with("isis:"); });
    const auto found = std::ranges::find_if(
        all, [&](const Topology& each) { return options.network.empty() || each.name == options.network; });
    if (found == all.end())
        throw Error(Error::Kind::usage,
                    options.network.empty()
                        ? "there is no topology; give a file that has 'networks' with -f, or a --fleet"
                        : "there is no network " + in_quotes(options.network));
    return std::move(*found);
}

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
    constexpr std::array kinds{"node", "adjacency", "service", "given"};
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

int topology_show(const Options& options) {
    const auto all = load_topology(options);
    Json data{{"network", all.name}, {"nodes", Json::array()}, {"links", Json::array()}};
    for (const auto& router : all.routers)
        data["nodes"].push_back(router_row(router));
    for (const auto& link : all.links)
        data["links"].push_back(link_row(all, link));
    if (is_data(options.format)) {
        print_data(data, options.format);
        return 0;
    }
    print_rows(data["nodes"], options.format, "there are no nodes");
    std::cout << '\n';
    print_rows(data["links"], options.format, "there are no links");
    return 0;
}

int topology_graph(const Options& options) {
    const auto all = load_topology(options);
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
        drawing.edge(link.from, link.to, {std::to_string(link.metrics.igp)}, 0);
    for (size_t i = 0; i < all.routers.size(); i++)
        for (const auto& service : all.routers[i].services)
            drawing.edge(i, drawing.vertex(Drawing::Shape::service, {service.name}, all.routers[i].name), {},
                         1);
    std::cout << drawing.text(options.graph_format, "topology");
    return 0;
}

int topology_path(const Options& options) {
    using Disjoint = topology::PathRequest::Disjoint;
    const auto all = load_topology(options);
    const std::array views{topology::Igp(all)};
    const size_t source = topology::router_named(all, options.path_source);
    auto request = options.request;
    request.as_labels = options.dataplane.empty()
                            ? !all.routers[topology::router_named(all, request.destination)].end_sid
                            : options.dataplane == "mpls";
    auto paths = Json::array();
    for (const auto which :
         options.wants_pair ? std::vector{Disjoint::first, Disjoint::second} : std::vector{Disjoint::no}) {
        request.disjoint = which;
        paths.push_back(
            path_data(all, source, topology::find_path(all, views, source, request), request.as_labels));
    }
    if (is_data(options.format)) {
        print_data({{"dataplane", request.as_labels ? "mpls" : "srv6"}, {"paths", paths}}, options.format);
        return 0;
    }
    for (const auto& path : paths) {
        std::cout << fmt::format("{}{}, cost {}\n", &path == &paths.front() ? "" : "\n",
                                 printable(join(path["nodes"].get<std::vector<std::string>>(), " > ")),
                                 text(path["cost"]));
        print_rows(path["segments"], options.format, "");
    }
    return 0;
}

int topology_export(const Options& options) {
    yang::Tree tree;
    topology::write_network(tree.container("/ietf-network:networks"), load_topology(options));
    const auto json = tree.to_json(false);
    print_data(Json::parse(options.as_state ? topology::with_state_modules(json) : json), options.format);
    return 0;
}

} // namespace srv6::cli
