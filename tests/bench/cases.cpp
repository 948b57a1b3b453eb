// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/cases.h"

#include <cstring>

#include "common/text.h"
#include "tests/bench/frames.h"

namespace srv6::bench {
namespace {

constexpr uint64_t vlan = 10;

Case first(const char* name, const std::string& sid, baseline_entry entry) {
    return {name, core0, srv6_packet({sid, "fc00:0:2:4::"}, 0, udp_to("198.51.100.7")), sid, entry};
}

Case last(const char* name, const std::string& sid, const std::string& inner, baseline_entry entry) {
    return {name, core0, srv6_packet({"fc00:0:9:1::", sid}, 1, inner), sid, entry};
}

// For the station that sends on the bridge's port.
std::string frame_to_station() {
    auto frame = frame_for(lan0, udp_to("198.51.100.7"));
    std::swap_ranges(frame.begin(), frame.begin() + 6, frame.begin() + 6);
    return frame;
}

} // namespace

baseline_entry via(baseline_action action, const char* next_hop) {
    baseline_entry entry{.action = action, .ifindex = ifindex("svc1")};
    std::memcpy(entry.next_hop, Address::parse(next_hop).value_or(Address{}).bytes.data(),
                sizeof entry.next_hop);
    return entry;
}

baseline_entry pushing(baseline_action action, bool reduced, const Segments& segments) {
    const auto headers = outer_headers(segments, 0, "", reduced);
    baseline_entry entry{.action = action, .header = {headers.size()}};
    std::memcpy(entry.header.words, headers.data(), headers.size());
    return entry;
}

std::vector<Case> cases() {
    const auto ipv4 = udp_to("198.51.100.7");
    const auto ipv6 = udp_to("2001:db8:c::7");
    const auto frame = frame_to_station();
    const auto tagged = frame.substr(0, 12) + std::string{'\x81', 0, 0, vlan} + frame.substr(12);
    const auto* const ce = "2001:db8:2::2";
    const auto packed = [&](const char* name, const char* container, const char* prefix,
                            baseline_entry entry) {
        return Case{name, core0, srv6_packet({container}, 0, ipv4), prefix, entry};
    };
    auto replaced =
        packed("End, REPLACE-CSID", "3:1:2:1:1:1::", "fccc:cccc:1:1::/64", {BASELINE_REPLACE_CSID});
    replaced.packet.replace(24, 16, bytes_of(Address::parse("fccc:cccc:1:1::2").value_or(Address{}).bytes));
    Case drop_in{"End.M.GTP6.Di",
                 core0,
                 gtp_to("fc00:0:1:34::", ipv4),
                 "fc00:0:1:34::",
                 pushing(BASELINE_FROM_GTP6_DI, false, {"fc00:0:2:1::", "fc00:0:3:4::", "fc00:0:1:34::"}),
                 XDP_REDIRECT,
                 2};
    const auto with_argument = [](Case test) {
        test.prefix = Address::parse(test.prefix).value_or(Address{}).masked(64).text() + "/64";
        return test;
    };
    return {
        first("End", "fc00:0:1:1::", {BASELINE_END}),
        first("End.X", "fc00:0:1:2::", via(BASELINE_END, ce)),
        first("End.T", "fc00:0:1:7::", {BASELINE_END, 100}),
        first("End, PSP", "fc00:0:1:8::", {BASELINE_PSP}),
        last("End.T, USP and USD", "fc00:0:1:9::", ipv6, {BASELINE_DECAP, 100}),
        first("End.B6.Encaps", "fc00:0:1:b6::", pushing(BASELINE_BINDING)),
        first("End.B6.Encaps.Red", "fc00:0:1:b7::", pushing(BASELINE_BINDING, true)),
        packed("uN", "fcbb:bbbb:1:2:3::", "fcbb:bbbb:1::/48", {BASELINE_NEXT_CSID}),
        packed("uA", "fcbb:bbbb:e001:2:3::", "fcbb:bbbb:e001::/48", via(BASELINE_NEXT_CSID, ce)),
        replaced,
        last("End.DT4", "fc00:0:1:4::", ipv4, {BASELINE_DECAP, 100}),
        last("End.DT6", "fc00:0:1:6::", ipv6, {BASELINE_DECAP, 100}),
        last("End.DT46", "fc00:0:1:46::", ipv4, {BASELINE_DECAP, 100}),
        last("End.DX4", "fc00:0:1:d4::", ipv4, via(BASELINE_DECAP, "::ffff:192.0.2.10")),
        last("End.DX6", "fc00:0:1:d6::", ipv6, via(BASELINE_DECAP, ce)),
        last("End.DX2", "fc00:0:1:22::", frame, {.action = BASELINE_TO_PORT, .ifindex = ifindex("wire0")}),
        last("End.DX2V", "fc00:0:1:23::", tagged, {BASELINE_TO_VLAN}),
        last("End.DT2U", "fc00:0:1:2a::", frame, {BASELINE_TO_BRIDGE}),
        {"H.Encaps", ce0, udp_to("198.18.1.7"), "::ffff:198.18.1.0/120", pushing(BASELINE_ENCAP)},
        {"H.Encaps.Red", ce0, udp_to("198.18.2.7"), "::ffff:198.18.2.0/120", pushing(BASELINE_ENCAP, true)},
        {"H.Encaps.L2", wire0, ipv4, "", pushing(BASELINE_ENCAP_FRAME)},
        {"H.Encaps.L2.Red, from a bridge", lan0, ipv4, "", pushing(BASELINE_ENCAP_FRAME, true)},
        first("End.MAP", "fc00:0:1:31::", via(BASELINE_MAP, "fc00:0:2:1::")),
        with_argument(first("End.Limit", "fc00:0:1:32:1:3e8::", {BASELINE_LIMIT})),
        {"End.M.GTP6.D", core0, gtp_to("fc00:0:1:33::", ipv4), "fc00:0:1:33::", pushing(BASELINE_FROM_GTP6),
         XDP_REDIRECT, 2},
        drop_in,
        with_argument(first("End.M.GTP6.E", "fc00:0:1:35:2400:0:700:0", {BASELINE_TO_GTP6})),
        with_argument(last("End.M.GTP4.E", "fc00:0:11:1cb:71:724:0:7", ipv4, {BASELINE_TO_GTP4})),
        {"H.M.GTP4.D", ce0, gtp_to("198.18.3.7", ipv4), "::ffff:198.18.3.0/120",
         pushing(BASELINE_FROM_GTP4, true, {"fc00:0:2:1::", "fc00:0:3:100::"})},
        swapping_case(),
        {"Not ours, passed on", core0, udp_to("2001:db8:dd::7"), "", {}, XDP_PASS, 0},
    };
}

Case swapping_case() {
    auto entry = via(BASELINE_SWAP, "::ffff:192.0.2.6");
    entry.table = 16002;
    return {"Label swap", core0, label_stack({16002, 99}, 64) + udp_to("198.51.100.7"), "16002", entry};
}

Case flooding_case() {
    return last("End.DT2M across veth, tc", "fc00:0:1:2b::", frame_to_station().replace(0, 6, 6, '\xff'),
                {.action = BASELINE_TO_BRIDGE, .ifindex = ifindex("lan0")});
}

Programs load_baseline(const std::vector<Case>& cases, uint32_t flows) {
    Programs baseline("baseline.bpf", flows);
    for (const auto& test : cases) {
        if (const auto prefix = Prefix::parse(test.prefix)) {
            baseline_key key{prefix->length};
            std::memcpy(key.address, prefix->address.bytes.data(), sizeof key.address);
            baseline.map("entries").update(bytes_of(key), bytes_of(test.entry));
        } else if (const auto label = parse_number<uint32_t>(test.prefix)) {
            baseline.map("labels").update(bytes_of(*label), bytes_of(test.entry));
        } else {
            baseline.map("ports").update(bytes_of(ifindex(ports.at(test.port))), bytes_of(test.entry));
        }
    }
    baseline.map("stations")
        .update(frame_to_station().substr(0, 6) + std::string(2, 0), bytes_of(ifindex("lan0")));
    baseline.map("stations").update(bytes_of(vlan), bytes_of(ifindex("wire0")));
    return baseline;
}

} // namespace srv6::bench
