// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/accelerate.h"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "common/json.h"

namespace srv6::offline {

std::string with_following(const yang::Tree& config, std::span<const std::string> interfaces,
                           bool bypasses_filters) {
    auto all = Json::parse(config.to_json());
    auto& dataplane =
        all["ietf-routing:routing"]["ietf-segment-routing:segment-routing"]["srv6ctl:dataplane"];
    dataplane["follow-kernel"] = true;
    auto& listed = dataplane["interface"];
    for (const auto& name : interfaces) {
        const auto found = std::find_if(listed.begin(), listed.end(),
                                        [&](const Json& entry) { return entry["name"] == name; });
        auto& entry = found == listed.end() ? listed.emplace_back(Json{{"name", name}}) : *found;
        entry.erase("bypass-filters");
        if (bypasses_filters)
            entry["bypass-filters"] = true;
    }
    return all.dump(/*indent=*/1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
}

} // namespace srv6::offline
