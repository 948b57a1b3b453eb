// SPDX-License-Identifier: Apache-2.0
// JSON as a tree, for small documents. json_stream.h is for those that can be large.
#pragma once

#include <string>

#include <nlohmann/json_fwd.hpp>

namespace srv6 {

// Members keep the order in which they were added.
using Json = nlohmann::ordered_json;

// On one line. Bytes that are not UTF-8, which the host's names may have, are replaced.
std::string json_line(const Json& value);

} // namespace srv6
