// SPDX-License-Identifier: Apache-2.0
#include "loader/features.h"

#include <fmt/core.h>

#include "common/text.h"
#include "loader/tables.h"

namespace srv6::loader {
namespace {

using namespace abi;

void add_for_sid(Features& features, const sid& entry) {
    features.add(static_cast<behavior>(entry.behavior));
    if (entry.flags & SID_USD)
        features.add(entry.behavior == BEHAVIOR_END ? BEHAVIOR_END_DT : BEHAVIOR_END_DX);
    if (behavior_has(entry.behavior, TRAIT_NEEDS_CIRCUITS))
        features.add(FEATURE_CIRCUITS);
    if (behavior_has(entry.behavior, TRAIT_NEEDS_LABELS))
        features.add(FEATURE_LABELS);
}

// With what its SID turns into while it is bypassed, and back, so that a failure loads nothing.
void add_for_service(Features& features, const service& entry) {
    features.add(FEATURE_SERVICES);
    features.add(BEHAVIOR_END);
    if (entry.flags & SERVICE_LABELLED) {
        features.add(FEATURE_LABELS);
    } else if (entry.flags & SERVICE_MASQUERADES) {
        features.add(BEHAVIOR_END_AM);
    } else if (entry.flags & SERVICE_SR_AWARE) {
        features.add(BEHAVIOR_END_AN);
    } else if (entry.flags & SERVICE_STATIC) {
        for (const auto each : {BEHAVIOR_END_AS_AD, BEHAVIOR_END_X, BEHAVIOR_END_DX})
            features.add(each);
    } else {
        features.add(BEHAVIOR_END_AS_AD);
    }
    if (entry.flags & SERVICE_TAKES_FRAMES)
        features.add(FEATURE_FRAME_SERVICES);
    if (entry.flags & SERVICE_PER_FLOW || entry.instance_count > 0 || entry.instance_counter != 0)
        features.add(FEATURE_FLOWS);
}

void add_for_port(Features& features, const port& entry) {
    if (entry.flags & PORT_BARE)
        features.add(FEATURE_BARE_PORTS);
    if (entry.flags & PORT_NETFILTER)
        features.add(FEATURE_NETFILTER);
    if (entry.flags & PORT_TRANSIT)
        features.add(FEATURE_TRANSIT);
}

void add_for_settings(Features& features, const settings& node) {
    for (const auto& each : node.locators)
        if (each.kind == LOCATOR_IS_SID)
            add_for_sid(features, each.itself);
    if (node.has_labels)
        features.add(FEATURE_LABELS);
    if (node.follows_kernel)
        features.add(FEATURE_FOLLOWING);
    if (node.has_repairs)
        features.add(FEATURE_REPAIRS);
    if (node.hub_tables != 0)
        features.add(FEATURE_AFTER_DECAPSULATION);
}

} // namespace

Features Features::parse(std::string_view text) {
    const auto words = split(text, '+');
    if (words.size() != 2)
        return {};
    return Features(feature_set{.behaviors = parse_number<uint32_t>(words[0]).value_or(0),
                                .others = parse_number<uint32_t>(words[1]).value_or(0)});
}

std::string Features::text() const {
    return fmt::format("{}+{}", bits_.behaviors, bits_.others);
}

void Features::add(Features more) {
    bits_.behaviors |= more.bits_.behaviors;
    bits_.others |= more.bits_.others;
}

bool Features::has_all(Features wanted) const {
    return (wanted.bits_.behaviors & ~bits_.behaviors) == 0 && (wanted.bits_.others & ~bits_.others) == 0;
}

Features features_needed(const Tables& tables) {
    auto features = tables.features;
    add_for_settings(features, tables.settings);
    for (const auto& entry : tables.sids)
        add_for_sid(features, entry);
    for (const auto& entry : tables.services)
        add_for_service(features, entry);
    for (const auto& entry : tables.ports)
        add_for_port(features, entry);
    for (const auto& entry : tables.policies)
        if (entry.lists.kind == RANGE_GTP4)
            features.add(FEATURE_GTP4_HEADEND);
    if (!tables.rules.empty())
        features.add(FEATURE_RULES);
    if (!tables.circuits.empty())
        features.add(FEATURE_CIRCUITS);
    return features;
}

} // namespace srv6::loader
