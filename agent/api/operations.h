#pragma once

#include "agent/api/restconf.h"

// The RPCs: RFC 8040 3.6.
namespace srv6::api {

std::string list_operations();
// `name` has its module's prefix.
Response invoke(Agent& agent, std::string_view name, const std::string& body);

} // namespace srv6::api
