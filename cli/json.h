// SPDX-License-Identifier: Apache-2.0
// Reads values out of RFC 7951 data.
#pragma once

#include "common/json.h"

namespace srv6::cli {

// What is absent reads as null, 0 or the fallback.
const Json& at(const Json& data, std::initializer_list<const char*> path);
// A 64-bit number, which RFC 7951 writes as a string.
uint64_t count(const Json& counter);
std::string text(const Json& value, const char* fallback = "");
// Without its module.
std::string identity(const Json& value, const char* fallback = "");
// A SID, without its /128.
Json address(const Json& sid);

} // namespace srv6::cli
