// SPDX-License-Identifier: Apache-2.0
// The reader of what FRR's isisd prints. Form feeds divide the database, the neighbours and the hostnames.
#include "agent/isis/learned.h"
#include "common/text.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    auto parts = split(input, '\f');
    parts.resize(3);
    const isis::Reports reports{.database = std::string(parts[0]),
                                .neighbors = std::string(parts[1]),
                                .hostnames = std::string(parts[2])};
    const isis::Protection protection{.protects_links = true, .loop_avoidance = std::chrono::seconds(1)};
    const auto first = isis::learn(reports, "core", protection, {});
    const auto second = isis::learn(reports, "core", protection, *first);

    const auto& topology = second->network().topology;
    insist(!second->network().own || *second->network().own < topology.routers.size());
    for (const auto& link : topology.links)
        insist(link.from < topology.routers.size() && link.to < topology.routers.size());
}
