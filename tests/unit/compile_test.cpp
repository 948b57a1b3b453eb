// SPDX-License-Identifier: Apache-2.0
#include "tests/unit/planned.h"

namespace srv6::test {
namespace {

using compile::allocate;
using loader::XdpUse;
using testing::ElementsAre;

std::vector<std::string_view> statuses(const std::string& config, const host::Host& host) {
    const auto intent = intent_of(config);
    std::vector<std::string_view> found;
    for (const auto& service : compile::make_plan(intent, allocate(intent, {}), host).services)
        found.push_back(service.status);
    return found;
}

TEST(Plan, AutoPicksXdpOnlyWhereItIsSafe) {
    const auto host = host_with({{.name = "a-nic", .xdp = host::XdpAbilities{.runs = true}},
                                 {.name = "b-old-kernel"},
                                 {.name = "c-no-xdp", .xdp = host::XdpAbilities{}},
                                 {.name = "d-veth", .kind = "veth"},
                                 {.name = "e-trunk", .has_vlans = true, .strips_tags = true},
                                 {.name = "f-taken", .foreign_xdp = "other"}});
    std::vector<XdpUse> uses;
    for (const auto& interface :
         compile::make_plan(intent_of("dataplane: {interface: ['*']}"), {}, host).interfaces)
        uses.push_back(interface.xdp);
    using enum XdpUse;
    EXPECT_THAT(uses, ElementsAre(if_possible, if_possible, never, never, never, never));
}

TEST(Plan, AnExactNameWinsOverAGlob) {
    const auto host = host_with({{.name = "eth0"}, {.name = "eth1"}});
    const auto plan = compile::make_plan(
        intent_of("dataplane: {interface: [{name: 'eth*', mode: xdp}, {name: eth1, mode: tc}]}"), {}, host);
    EXPECT_EQ(plan.interfaces.at(0).xdp, XdpUse::required);
    EXPECT_EQ(plan.interfaces.at(1).xdp, XdpUse::never);
}

TEST(Plan, ServiceStatusNamesItsCause) {
    const auto host = host_with({{.name = "o"}, {.name = "a"}});
    EXPECT_THAT(statuses(with_sids("{function: 1, end-behavior-type: End}") +
                             with_programs(program("a", "function: 2") + program("b", "") +
                                           program("c", "function: 1") + program("d", "function: 2") +
                                           program("e", "function: 0x10000")),
                         host),
                ElementsAre("up", "interface-down", "sid-allocation-conflict", "sid-allocation-conflict",
                            "sid-out-of-bound"));
    EXPECT_THAT(statuses(with_programs(program("a", "")), host), ElementsAre("sid-allocation-pending"));
}

TEST(Allocate, FunctionsStayAndAreNotReusedAtOnce) {
    const auto first =
        allocate(intent_of(with_locator() + with_programs(program("a", "") + program("b", ""))), {});
    const auto second =
        allocate(intent_of(with_locator() + with_programs(program("c", "") + program("b", ""))), first);
    EXPECT_EQ(second.services.at("b"), first.services.at("b"));
    EXPECT_FALSE(second.services.contains("a"));
    EXPECT_NE(second.services.at("c"), first.services.at("a"));
    EXPECT_NE(second.services.at("c"), first.services.at("b"));
}

TEST(Allocate, AFullLocatorLeavesTheRestPending) {
    const auto config =
        with_locator(
            "function-length: 2, static: {local-sids: {sid: [{function: 2, end-behavior-type: End}]}}") +
        with_programs(program("a", "") + program("b", "function: 3") + program("c", ""));
    EXPECT_THAT(statuses(config, {}),
                ElementsAre("interface-down", "interface-down", "sid-allocation-pending"));
}

} // namespace
} // namespace srv6::test
