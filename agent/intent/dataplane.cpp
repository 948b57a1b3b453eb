// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/fields.h"

namespace srv6::intent {
namespace {

Transit read_transit(Node leaf) {
    if (leaf.text() == "force")
        return Transit::forced;
    return leaf.text() == "on" ? Transit::on : Transit::off;
}

std::optional<bool> read_choice(Node leaf) {
    return leaf ? std::optional(leaf.is_true()) : std::nullopt;
}

InterfaceRule read_interface_rule(Node entry, Problems& problems) {
    const Node name = entry["name"];
    const auto mode = entry["mode"].text();
    return {.pattern = read_interface(name, problems),
            .mode = mode == "xdp"  ? Mode::xdp
                    : mode == "tc" ? Mode::tc
                                   : Mode::automatic,
            .is_external = read_choice(entry["external"]),
            .has_netfilter = read_choice(entry["netfilter"]),
            .table = read_table(entry["table"], problems),
            .transit = read_transit(entry["transit"])};
}

std::vector<Prefix> read_prefixes(Node parent, std::string_view name) {
    std::vector<Prefix> prefixes;
    for (const Node leaf : parent.entries(name))
        prefixes.push_back(Prefix::parse(leaf.text()).value_or(Prefix{}));
    return prefixes;
}

} // namespace

void read_dataplane(Node dataplane, Intent& intent, Problems& problems) {
    for (const Node entry : dataplane.entries("interface"))
        intent.interfaces.push_back(read_interface_rule(entry, problems));
    intent.security = {read_prefixes(dataplane["security"], "sid-space"),
                       read_prefixes(dataplane["security"], "internal-source")};
    if (const Node memory = dataplane["route-copy"]["memory"])
        intent.copy_budget = memory.number() << 20;
    const Node msd = dataplane["msd"];
    intent.msd = {msd["max-sl"].number(intent.msd.segments_left),
                  msd["max-end-pop"].number(intent.msd.popped), msd["max-h-encap"].number(intent.msd.pushed),
                  msd["max-end-d"].number(intent.msd.decapsulated)};
    for (const auto& [rate, name] :
         {std::pair{&intent.icmp_errors, "icmp-errors"}, {&intent.oam_copies, "oam-copies"}})
        *rate = {dataplane[name]["rate"].number(rate->per_second),
                 dataplane[name]["burst"].number(rate->burst)};
}

} // namespace srv6::intent
