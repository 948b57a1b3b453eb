// SPDX-License-Identifier: Apache-2.0
// The topology commands. With a document or a fleet, none needs root or a node.
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "agent/offline/fleet.h"
#include "agent/offline/topologies.h"
#include "cli/commands.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

offline::Topology load_topology(const Options& options) {
    if (!options.fleets.empty())
        return offline::topology_of(offline::Fleet(options.fleets[0]));
    if (!options.files.empty())
        return offline::read_topology(yang::load_sources(yang::config_files(options.files[0])),
                                      options.network);
    const Json own{{"ietf-network:networks", Client(options.instance).get("/ietf-network:networks")}};
    return offline::read_topology({{"this node's topology", own.dump()}}, options.network);
}

} // namespace

int topology_show(const Options& options) {
    const auto data = offline::describe(load_topology(options));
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
    std::cout << offline::draw(load_topology(options)).text(options.graph_format, "topology");
    return 0;
}

int topology_path(const Options& options) {
    const auto found = offline::find_paths(load_topology(options), options.path_query);
    if (is_data(options.format)) {
        print_data(found, options.format);
        return 0;
    }
    const char* separator = "";
    for (const auto& path : found["paths"]) {
        const auto nodes = join(path["nodes"].get<std::vector<std::string>>(), " > ");
        std::cout << fmt::format("{}{}, cost {}\n", separator, printable(nodes), text(path["cost"]));
        print_rows(path["segments"], options.format, "");
        separator = "\n";
    }
    return 0;
}

int topology_export(const Options& options) {
    const auto all = load_topology(options);
    const auto document =
        options.as_state ? offline::network_state_document(all) : offline::network_document(all);
    print_data(Json::parse(document), options.format);
    return 0;
}

} // namespace srv6::cli
