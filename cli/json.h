#pragma once

#include <nlohmann/json_fwd.hpp>

namespace srv6::cli {

using Json = nlohmann::ordered_json;

} // namespace srv6::cli
