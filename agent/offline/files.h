// SPDX-License-Identifier: Apache-2.0
// Finds the files that make up the config of a node, alone or in a fleet.
#pragma once

#include <map>
#include <string>
#include <vector>

// A fleet is a folder with common.yaml, and NAME.yaml for each node in nodes/. With no nodes/, as in a
// ConfigMap, the nodes' files lie beside common.yaml. .yml and .json serve too.
namespace srv6::offline {

// By node, the common file first. Throws if there is no node.
std::map<std::string, std::vector<std::string>> files_by_node(const std::string& folder);
// The files of one node of a fleet. If `node` is empty, `path` is a file, or a plain folder of files.
std::vector<std::string> config_files(const std::string& path, const std::string& node);
// Whether the folder has nodes/ in it.
bool is_fleet(const std::string& path);

} // namespace srv6::offline
