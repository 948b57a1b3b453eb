// SPDX-License-Identifier: Apache-2.0
#include "tests/unit/documents.h"

namespace srv6::test {
namespace {

std::string end_x(const std::string& paths) {
    return with_sids("{function: 1, end-behavior-type: End.X, end-x: {paths: {path: [" + paths + "]}}}");
}

std::string policy(const std::string& segments) {
    return "policies: {policy: [{name: blue, segment-list: [{name: l, segments: [" + segments + "]}]}]}\n";
}

TEST(Intent, Locators) {
    expect_only_error("srv6: {locators: {locator: [{name: a, prefix: {address: 'fc00::1', length: 48}}]}}",
                      "host bits");
    expect_only_error("srv6: {locators: {locator: [{name: a, prefix: {address: 'fc00::', length: 48}},"
                      "{name: b, prefix: {address: 'fc00::', length: 32}}]}}",
                      "overlaps fc00::/48, the prefix of locator 'a'");
}

TEST(Intent, StaticSids) {
    expect_only_error(with_sids("{function: 0x10000, end-behavior-type: End}"), "does not fit in 16 bits");
    expect_only_error(with_sids("{function: 1, end-behavior-type: End.DT4}"), "needs 'end-dt4'");
    expect_only_error(with_sids("{function: 1, end-behavior-type: End.AD}"), "needs a service");
    EXPECT_THAT(
        errors_of(with_sids("{function: 0, end-behavior-type: End.DT6, end-dt6: {lookup-table-ipv6: 0}}")),
        testing::IsEmpty());
}

TEST(Intent, Paths) {
    expect_only_error(end_x(""), "needs a path");
    expect_only_error(end_x("{weight: 1}"), "says nothing");
    expect_only_error(end_x("{next-hop: 'fe80::1'}"), "needs an 'interface'");
    expect_only_error(end_x("{next-hop: 'fe80::1%a', interface: a}"), "has a zone");
    expect_only_error(end_x("{next-hop: 'ff02::1'}"), "not a unicast address");
    expect_only_error(end_x("{next-hop: 'fc00::1', weight: 0}"), "weight 0");
    expect_only_error(end_x("{next-hop: 'fc00::1', interface: a/b}"), "cannot be the name");
}

TEST(Intent, PoliciesAndSteering) {
    const auto base = with_locator() + policy("'fc00::1'");
    expect_only_error(policy("'fc00::1'"), "set srv6/encapsulation/source-address");
    expect_only_error(with_locator() + policy(""), "add one of segments, labels, computed");
    expect_only_error(base + "steering: {rule: [{name: r, destination: 10.0.0.0/8, policy: bleu}]}",
                      "did you mean 'blue'?");
    expect_only_error(base + "steering: {rule: [{name: r, destination: 10.0.0.1/8, policy: blue}]}",
                      "write 10.0.0.0/8");
    expect_only_error(base + "steering: {rule: [{name: r, destination: 10.0.0.0/8, policy: blue},"
                             "{name: s, destination: 10.0.0.0/8, policy: blue}]}",
                      "rule 'r' already steers this traffic");
    std::string segments;
    for (int i = 0; i <= MAX_SEGMENTS; i++)
        segments += "'fc00::1',";
    expect_only_error(with_locator() + policy(segments), "17 segments, and the limit is 16");
}

TEST(Intent, SegmentsFollowTheirIndex) {
    const auto intent =
        intent_of(with_locator() + policy("{index: 9, sid: 'fc00::9'}, {index: 2, sid: 'fc00::2'}"));
    EXPECT_EQ(intent.policies.at(0).lists.at(0).segments.at(0).text(), "fc00::2");
}

TEST(Intent, Services) {
    const auto check = [](const std::string& programs, const std::string& part) {
        expect_only_error(with_locator() + with_programs(programs), part);
    };
    const std::string interfaces = "out-interface-name: o, in-interface-name: i";
    check(program("a", "locator: other"), "locator 'other' matches no");
    check(program("a", "function: 0"), "function 0 is reserved");
    check(program("a", "", interfaces), "no next hop");
    check(program("a", "", interfaces + ", next-hop-address: 10.0.0.1"), "IPv6 packets need");
    check(program("a", "", interfaces + ", next-hop-address: 'fc00::1', next-hop: 02-00-00-00-00-01"),
          "exclude each other");
    check(program("i", "") + program("b", "", interfaces + ", next-hop: 0200.0000.0001"),
          "already returns on 'i'");
    const auto reachable = interfaces + ", next-hop: 0200.0000.0001";
    check(program("a", "", reachable + ", inner-packet-type: Ethernet"), "it has no next hop");
    check(program("a", "", reachable + ", liveness-probe: {}"), "no address to ping");
    check(program("a", "", reachable + ", probe-address: 10.0.0.1"), "nothing probes");
    check(program("a", "", reachable + ", idle-timeout: 5"), "per-flow");
    check(program("a", "", reachable + ", instance: [{id: 1, " + reachable + "}]"), "first instance's id");
    check(program("a", "",
                  reachable + ", instance: [{id: 2, out-interface-name: o, next-hop: 0200.0000.0001}]"),
          "'in-interface-name' is missing");
    check(program("a", "", reachable + ", inner-packet-type: IPv4") +
              program("b", "", interfaces + ", inner-packet-type: Ethernet"),
          "already returns on 'i'");
    // This crashes libyang 2.1.30 unless the container has presence.
    EXPECT_EQ(errors_of(with_locator() + with_programs(program("a", "", " "))).size(), 3);
}

TEST(Intent, ServicesInALocator) {
    const auto tree = [](const std::string& name, const std::string& fields) {
        return name +
               ": {service-program: [{name: a, service-programming-info: {service-name: a, service-type: "
               "dpi, "
               "service-variant: v, service-instance: 1, " +
               fields + "}}]}";
    };
    const std::string where = "out-interface-name: o, in-interface-name: i, next-hop: 0200.0000.0001";
    const auto masquerading = "sr-services: {service-proxy: {masquerading-proxy: {" + where + "}}}";
    expect_only_error(with_locator(tree("end-AD", "")), "add sr-services/service-proxy/dynamic-proxy");
    expect_only_error(with_locator(tree("end-AM", "behaviour: static-proxy")), "masquerading proxies only");
    expect_only_error(with_locator(tree("end-AM", masquerading)) + with_programs(program("a", "")),
                      "another tree has");
    expect_only_error(with_locator("csid-flavor: replace, " + tree("end-AM", masquerading)), "REPLACE-CSID");
    expect_only_error(
        with_locator(tree("end-AS", "sr-services: {service-proxy: {static-proxy: {inner-packet-type: IPv4, "
                                    "packet-cache-info: {mpls-sids: [16]}, " +
                                        where + "}}}")),
        "cannot push labels");
}

TEST(Intent, WhatIsNotActedOnIsRefusedByName) {
    expect_only_error("control-plane-protocols: {control-plane-protocol: [{type: direct, name: d}]}",
                      "does not run the protocol direct");
    expect_only_error("interfaces: {interface: [{name: a, type: ethernetCsmacd, enabled: false}]}",
                      "'enabled' is in the model");
}

} // namespace
} // namespace srv6::test
