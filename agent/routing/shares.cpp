// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/shares.h"

#include <vector>

namespace srv6::routing {
namespace {

// Each further cell goes to the leg that is furthest behind: the method of Sainte-Lague.
std::vector<uint32_t> quotas_of(std::span<const uint32_t> weights) {
    std::vector<uint32_t> quotas;
    size_t given = 0;
    for (const uint32_t weight : weights) {
        quotas.push_back(weight > 0 ? 1 : 0);
        given += quotas.back();
    }
    for (; given < GROUP_CELLS; given++) {
        size_t best = 0;
        for (size_t leg = 1; leg < weights.size(); leg++)
            if (uint64_t{weights[leg]} * (2 * quotas[best] + 1) >
                uint64_t{weights[best]} * (2 * quotas[leg] + 1))
                best = leg;
        quotas[best]++;
    }
    return quotas;
}

} // namespace

Shares share_out(Shares before, std::span<const uint32_t> weights) {
    auto owed = quotas_of(weights);
    for (auto& leg : before) {
        if (leg != no_leg && owed[leg] > 0)
            owed[leg]--;
        else
            leg = no_leg;
    }
    uint16_t next = 0;
    for (auto& leg : before) {
        if (leg != no_leg)
            continue;
        while (owed[next] == 0)
            next++;
        owed[next]--;
        leg = next;
    }
    return before;
}

} // namespace srv6::routing
