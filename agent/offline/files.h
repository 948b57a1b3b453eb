// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <map>
#include <string>
#include <vector>

// A fleet is a folder with common.yaml, and NAME.yaml for each node in nodes/. With no nodes/, as in a
// ConfigMap, the nodes' files lie beside common.yaml. .yml and .json serve too.
namespace srv6::offline {

// By node, the common file first. Throws if there is no node.
std::map<std::string, std::vector<std::string>> files_by_node(const std::string& folder);
// One node's of a fleet; or with no node named, a file or a plain folder's files.
std::vector<std::string> config_files(const std::string& path, const std::string& node);
bool is_fleet(const std::string& path);

} // namespace srv6::offline
