// SPDX-License-Identifier: Apache-2.0
#include "common/json.h"

#include <nlohmann/json.hpp>

namespace srv6 {

std::string json_line(const Json& value) {
    return value.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
}

} // namespace srv6
