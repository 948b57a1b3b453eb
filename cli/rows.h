// SPDX-License-Identifier: Apache-2.0
// Views of the state, as arrays of flat objects.
#pragma once

#include "cli/json.h"

namespace srv6::cli {

Json policy_rows(const Json& policies);
Json service_rows(const Json& services);
Json instance_rows(const Json& services);
Json cache_rows(const Json& caches);
Json flow_rows(const Json& caches);

} // namespace srv6::cli
