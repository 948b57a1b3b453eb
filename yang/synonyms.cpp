// SPDX-License-Identifier: Apache-2.0
#include "yang/synonyms.h"

#include <algorithm>
#include <array>
#include <cctype>

#include "common/text.h"

namespace srv6::yang {
namespace {

struct Synonym {
    std::string_view word; // in lower case
    std::string_view name;
};

constexpr auto synonyms = std::to_array<Synonym>({
    // The service programming draft
    {"end.an", "sr-aware"},
    {"end.as", "static-proxy"},
    {"end.ad", "dynamic-proxy"},
    {"end.am", "Masquerading-proxy"},
    {"nat", "napt44"},
    {"napt", "napt44"},
    {"fw", "firewall"},
    {"ids", "ips"},
    {"lb", "load-balancer"},
    // uSID
    {"un", "End"},
    {"ua", "End.X"},
    {"udt4", "End.DT4"},
    {"udt6", "End.DT6"},
    {"udt46", "End.DT46"},
    {"udx4", "End.DX4"},
    {"udx6", "End.DX6"},
    {"udx2", "End.DX2"},
    // ip route
    {"encap", "H.Encaps"},
    {"encap.red", "H.Encaps.Red"},
    {"inline", "H.Insert"},
    {"l2encap", "H.Encaps.L2"},
    {"l2encap.red", "H.Encaps.L2.Red"},
    {"end.b6", "End.B6.Insert"},
    {"segs", "segments"},
    {"action", "end-behavior-type"},
    {"nh4", "next-hop"},
    {"nh6", "next-hop"},
    {"via", "next-hop"},
    {"dev", "interface"},
    // VPP
    {"behavior", "end-behavior-type"},
    {"localsid", "local-sids"},
    {"bsid", "binding-sid"},
    {"nh", "next-hop"},
    {"oif", "out-interface-name"},
    {"iif", "in-interface-name"},
});

} // namespace

std::string meant_by(std::string_view word, std::span<const std::string> names) {
    const auto is_alike = [](unsigned char written, unsigned char listed) {
        return std::tolower(written) == listed;
    };
    for (const auto& synonym : synonyms)
        if (std::ranges::equal(word, synonym.word, is_alike) && std::ranges::count(names, synonym.name) > 0)
            return std::string(synonym.name);
    return nearest(word, names);
}

} // namespace srv6::yang
