// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/files.h"

#include <fmt/core.h>

#include "common/error.h"
#include "common/file.h"
#include "common/text.h"
#include "yang/source.h"

namespace srv6::offline {
namespace {

bool is_folder(const Path& path) {
    std::error_code unknown;
    return std::filesystem::is_directory(path, unknown);
}

} // namespace

bool is_fleet(const std::string& path) {
    return is_folder(Path(path) / "nodes");
}

std::map<std::string, std::vector<std::string>> files_by_node(const std::string& folder) {
    if (!is_folder(folder))
        throw Error(Error::Kind::usage,
                    fmt::format("a fleet is a folder, and {} is none", printable(folder)));
    std::vector<std::string> common;
    for (const auto& file : yang::configs_in(folder))
        if (Path(file).stem() == "common")
            common.push_back(file);
    std::map<std::string, std::vector<std::string>> nodes;
    for (const auto& file : yang::configs_in(is_fleet(folder) ? Path(folder) / "nodes" : Path(folder)))
        if (is_fleet(folder) || Path(file).stem() != "common")
            nodes.try_emplace(Path(file).stem(), common).first->second.push_back(file);
    if (nodes.empty())
        throw Error(Error::Kind::invalid_config,
                    fmt::format("the fleet {} has no node; add nodes/NAME.yaml", printable(folder)));
    return nodes;
}

std::vector<std::string> config_files(const std::string& path, const std::string& node) {
    if (node.empty() && is_fleet(path))
        throw Error(
            Error::Kind::usage,
            fmt::format("{} is a fleet; name one of its nodes with --node, or use --fleet", printable(path)));
    if (node.empty())
        return yang::config_files(path);
    auto nodes = files_by_node(path);
    if (!nodes.contains(node))
        throw Error(Error::Kind::invalid_config, fmt::format("the fleet {} has no file for the node {}",
                                                             printable(path), in_quotes(node)));
    return std::move(nodes[node]);
}

} // namespace srv6::offline
