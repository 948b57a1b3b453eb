// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/fields.h"

namespace srv6::intent {
namespace {

Mode read_mode(Node leaf) {
    if (leaf.text() == "xdp")
        return Mode::xdp;
    return leaf.text() == "tc" ? Mode::tc : Mode::automatic;
}

Transit read_transit(Node leaf) {
    if (leaf.text() == "force")
        return Transit::forced;
    return leaf.text() == "on" ? Transit::on : Transit::off;
}

std::optional<bool> read_choice(Node leaf) {
    return leaf ? std::optional(leaf.is_true()) : std::nullopt;
}

InterfaceRule read_interface_rule(Node entry, Problems& problems) {
    return {.pattern = read_interface(entry["name"], problems),
            .mode = read_mode(entry["mode"]),
            .is_external = read_choice(entry["external"]),
            .has_netfilter = read_choice(entry["netfilter"]),
            .table = read_table(entry["table"], problems),
            .transit = read_transit(entry["transit"]),
            .bypasses_filters = read_choice(entry["bypass-filters"])};
}

std::vector<Prefix> read_prefixes(Node parent, std::string_view name) {
    std::vector<Prefix> prefixes;
    for (const Node leaf : parent.entries(name))
        prefixes.push_back(Prefix::parse(leaf.text()).value_or(Prefix{}));
    return prefixes;
}

Rate read_rate(Node node, const Rate& defaults) {
    return {.per_second = node["rate"].number(defaults.per_second),
            .burst = node["burst"].number(defaults.burst)};
}

} // namespace

void read_dataplane(Node dataplane, Intent& intent, Problems& problems) {
    intent.follows_kernel = dataplane["follow-kernel"].is_true();
    for (const Node entry : dataplane.entries("interface")) {
        intent.interfaces.push_back(read_interface_rule(entry, problems));
        if (entry["bypass-filters"].is_true() && !intent.follows_kernel)
            problems.add(entry["bypass-filters"],
                         "this is for the kernel's seg6 routes, which are not followed",
                         "add 'follow-kernel: true' to dataplane, or remove it");
    }
    intent.security = {.sid_space = read_prefixes(dataplane["security"], "sid-space"),
                       .internal_sources = read_prefixes(dataplane["security"], "internal-source")};
    constexpr uint32_t mebibyte = 1 << 20;
    if (const Node memory = dataplane["route-copy"]["memory"])
        intent.copy_budget = memory.number() * mebibyte;
    const Node msd = dataplane["msd"];
    intent.msd = {.segments_left = msd["max-sl"].number(intent.msd.segments_left),
                  .popped = msd["max-end-pop"].number(intent.msd.popped),
                  .pushed = msd["max-h-encap"].number(intent.msd.pushed),
                  .decapsulated = msd["max-end-d"].number(intent.msd.decapsulated)};
    intent.icmp_errors = read_rate(dataplane["icmp-errors"], intent.icmp_errors);
    intent.oam_copies = read_rate(dataplane["oam-copies"], intent.oam_copies);
}

} // namespace srv6::intent
