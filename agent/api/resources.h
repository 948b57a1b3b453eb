// SPDX-License-Identifier: Apache-2.0
// The kinds of resource, a file for each. They throw what error_response() answers.
#pragma once

#include "agent/api/restconf.h"
#include "yang/resource.h"

namespace srv6::api {

Response read_data(runtime::Agent& agent, const Request& request, const yang::ResourcePath& path,
                   std::string_view query);
Response edit_data(runtime::Agent& agent, const Request& request, const yang::ResourcePath& path,
                   std::string_view query);

std::string list_operations();
// `name` has its module's prefix.
Response invoke(runtime::Agent& agent, const Request& request, std::string_view name);

void require_access(const Request& request, Access needed);
void require_json_body(const Request& request);

} // namespace srv6::api
