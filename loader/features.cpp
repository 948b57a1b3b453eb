// SPDX-License-Identifier: Apache-2.0
#include "loader/image.h"

namespace srv6::loader {
namespace {

using namespace abi;

uint32_t features_of(const sid& entry) {
    const uint32_t decapsulates =
        entry.behavior == BEHAVIOR_END ? 1U << BEHAVIOR_END_DT : 1U << BEHAVIOR_END_DX;
    const bool is_layer2 = entry.behavior >= BEHAVIOR_END_DX2 && entry.behavior <= BEHAVIOR_END_DT2M;
    return 1U << entry.behavior | (entry.flags & SID_USD ? decapsulates : 0) |
           (is_layer2 ? FEATURE_CIRCUITS : 0) | (entry.behavior == BEHAVIOR_END_BM ? FEATURE_LABELS : 0);
}

// With what its SID turns into while it is bypassed, and back, so that a failure loads nothing.
uint32_t features_of(const service& entry) {
    const uint32_t own = entry.flags & SERVICE_LABELLED      ? uint32_t{FEATURE_LABELS}
                         : entry.flags & SERVICE_MASQUERADES ? 1U << BEHAVIOR_END_AM
                         : entry.flags & SERVICE_SR_AWARE    ? 1U << BEHAVIOR_END_AN
                         : entry.flags & SERVICE_STATIC
                             ? 1U << BEHAVIOR_END_AS_AD | 1U << BEHAVIOR_END_X | 1U << BEHAVIOR_END_DX
                             : 1U << BEHAVIOR_END_AS_AD;
    return own | FEATURE_SERVICES | 1U << BEHAVIOR_END |
           (entry.flags & SERVICE_TAKES_FRAMES ? FEATURE_FRAME_SERVICES : 0) |
           (entry.flags & SERVICE_PER_FLOW || entry.instance_count > 0 || entry.instance_counter != 0
                ? FEATURE_FLOWS
                : 0);
}

} // namespace

uint32_t features_needed(const Tables& tables) {
    uint32_t features = tables.features;
    const auto need = [&](uint32_t more, bool is_needed) { features |= is_needed ? more : 0; };
    for (const auto& entry : tables.sids)
        features |= features_of(entry);
    for (const auto& each : tables.settings.locators)
        need(features_of(each.itself), each.kind == LOCATOR_IS_SID);
    for (const auto& entry : tables.services)
        features |= features_of(entry);
    for (const auto& each : tables.policies)
        need(FEATURE_GTP4_HEADEND, each.lists.kind == RANGE_GTP4);
    for (const auto& each : tables.ports) {
        need(FEATURE_BARE_PORTS, each.flags & PORT_BARE);
        need(FEATURE_NETFILTER, each.flags & PORT_NETFILTER);
        need(FEATURE_TRANSIT, each.flags & PORT_TRANSIT);
    }
    need(FEATURE_LABELS, tables.settings.has_labels);
    need(FEATURE_REPAIRS, tables.settings.has_repairs);
    need(FEATURE_AFTER_DECAPSULATION, tables.settings.hub_tables != 0);
    need(FEATURE_RULES, !tables.rules.empty());
    need(FEATURE_CIRCUITS, !tables.circuits.empty());
    return features;
}

} // namespace srv6::loader
