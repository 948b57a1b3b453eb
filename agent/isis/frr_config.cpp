// SPDX-License-Identifier: Apache-2.0
#include "agent/isis/frr_config.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/host/own_link.h"

namespace srv6::isis {
namespace {

using Lines = std::vector<std::string>;

constexpr unsigned both_levels = 1 | 2;
constexpr LabelRange frr_default_srgb{.first = 16000, .last = 23999};
constexpr LabelRange frr_default_srlb{.first = 15000, .last = 15999};

const char* last_hop_suffix(topology::LastHop last_hop) {
    if (last_hop == topology::LastHop::php)
        return "";
    if (last_hop == topology::LastHop::no_php)
        return " no-php-flag";
    return " explicit-null";
}

const char* level_name(unsigned levels) {
    return levels == 1 ? "level-1" : "level-2-only";
}

std::string password_words(const intent::IsisKey& key) {
    return (key.is_cleartext ? "password clear " : "password md5 ") + key.text;
}

// FRR does not print its defaults, so a line that gives one would never be found.
Lines circuit_lines(const intent::Isis& isis, const intent::IsisInterface& circuit) {
    Lines lines{"ip router isis " + isis.name, "ipv6 router isis " + isis.name};
    const auto add_number = [&](const char* name, uint32_t value, uint32_t frr_default) {
        if (value != frr_default)
            lines.push_back(fmt::format("isis {} {}", name, value));
    };
    if (circuit.is_point_to_point && !circuit.is_passive) // FRR refuses it on a loopback
        lines.emplace_back("isis network point-to-point");
    if (circuit.is_passive)
        lines.emplace_back("isis passive");
    if (circuit.levels != both_levels)
        lines.push_back(std::string("isis circuit-type ") + level_name(circuit.levels));
    if (!circuit.key.text.empty())
        lines.push_back("isis " + password_words(circuit.key));
    add_number("metric", circuit.metric, 10);
    add_number("hello-interval", circuit.hello_interval, 3);
    add_number("hello-multiplier", circuit.hello_multiplier, 10);
    add_number("priority", circuit.priority, 64);
    return lines;
}

void add_label_lines(const intent::Mpls& mpls, Lines& lines) {
    const auto& global = mpls.srgb.ranges.at(0);
    const auto& local = mpls.srlb.ranges.at(0);
    const bool has_usual_srlb = local == frr_default_srlb;
    if (global != frr_default_srgb || !has_usual_srlb)
        lines.push_back(fmt::format("segment-routing global-block {} {}", global.first, global.last) +
                        (has_usual_srlb ? "" : fmt::format(" local-block {} {}", local.first, local.last)));
    lines.emplace_back("segment-routing on");
    lines.push_back(fmt::format("segment-routing node-msd {}", mpls.depth));
    for (const auto& sid : mpls.connected)
        lines.push_back(fmt::format("segment-routing prefix {} {} {}{}", sid.prefix.text(),
                                    sid.is_absolute ? "absolute" : "index", sid.value,
                                    last_hop_suffix(sid.last_hop)));
}

// RFC 9352 4
void add_depth_lines(const intent::Msd& depths, Lines& lines) {
    const auto add = [&](const char* name, unsigned depth, unsigned frr_default) {
        if (depth != frr_default)
            lines.push_back(fmt::format("segment-routing srv6\nnode-msd\n{} {}", name, depth));
    };
    add("max-segs-left", depths.segments_left, 3);
    add("max-end-pop", depths.popped, 3);
    add("max-h-encaps", depths.pushed, 2);
    add("max-end-d", depths.decapsulated, 5);
}

Lines instance_lines(const intent::Intent& intent, const intent::Isis& isis) {
    // Before the NET, or the first LSP stands for 30 s without the SIDs.
    Lines lines{"lsp-timers gen-interval 1 refresh-interval 900 max-lifetime 1200"};
    if (isis.levels != both_levels)
        lines.push_back(std::string("is-type ") + level_name(isis.levels));
    for (const auto& [level, scope] : {std::pair{1U, "area-"}, {2U, "domain-"}})
        if (isis.levels & level && !isis.key.text.empty())
            lines.push_back(scope + password_words(isis.key));
    for (const auto& area : isis.areas)
        lines.push_back(fmt::format("net {}.{}.00", area, isis.system_id));
    if (isis.is_overloaded)
        lines.emplace_back("set-overload-bit");
    // The loop-free lists must be in place before this node's routes change.
    if (isis.loop_avoidance.count() > 0)
        lines.emplace_back(
            "spf-delay-ietf init-delay 500 short-delay 500 long-delay 500 holddown 1000 time-to-learn 500");
    if (isis.advertises_labels)
        add_label_lines(intent.mpls, lines);
    return lines;
}

} // namespace

FrrConfig frr_config(const intent::Intent& intent, const intent::Isis& isis, const host::Host& host) {
    FrrConfig config{.instance = isis.name, .router_lines = instance_lines(intent, isis)};
    if (isis.locator) {
        const auto& locator = intent.locators[*isis.locator];
        const bool is_usid = locator.csid == intent::Csid::next;
        // Without uSIDs, the last 16 bits count as the node, as far as the block stays within 16 to 64.
        const unsigned block_length =
            is_usid ? locator.block_length : std::clamp(locator.prefix.length - 16, 16U, 64U);
        config.locator = FrrConfig::Locator{.name = locator.name,
                                            .prefix = locator.prefix,
                                            .block_length = block_length,
                                            .function_length = locator.function_length,
                                            .is_usid = is_usid};
        // isisd allocates its End SID only if it has an interface for it.
        config.router_lines.push_back(std::string("segment-routing srv6\ninterface ") + host::kernel_end);
        add_depth_lines(intent.msd, config.router_lines); // first, so that no LSP has the SIDs without them
        config.router_lines.push_back("segment-routing srv6\nlocator " + locator.name);
    }
    for (const auto& circuit : isis.interfaces)
        if (const auto* link = host.find(circuit.name); link && intent::is_frr_word(link->name))
            config.interface_lines[link->name] = circuit_lines(isis, circuit);
    return config;
}

} // namespace srv6::isis
