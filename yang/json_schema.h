// SPDX-License-Identifier: Apache-2.0
// The config's model as a JSON Schema.
#pragma once

#include <string>

namespace srv6::yang {

// A JSON Schema (draft 7) of the config and its short forms, for editors. It knows names and types.
// It requires little, since a file may be only a part of a config.
std::string json_schema();

} // namespace srv6::yang
