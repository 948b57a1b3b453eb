// SPDX-License-Identifier: Apache-2.0
// From counters and a plan to operational state.
#include <nlohmann/json.hpp>

#include "agent/compile/owners.h"
#include "agent/state/notifications.h"
#include "agent/state/state.h"
#include "common/json.h"
#include "tests/unit/planned.h"

namespace srv6::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// The entries of local-sid, once libyang has taken them for what the model says.
Json local_sids(const Planned& planned, state::Counters counters = {}) {
    const store::Header header;
    const loader::Dataplane dataplane("/nonexistent");
    const state::Activity activity;
    const state::Sources sources{.header = header,
                                 .intent = planned.intent,
                                 .plan = planned.plan,
                                 .host = planned.host,
                                 .dataplane = dataplane,
                                 .activity = activity,
                                 .counters = std::move(counters),
                                 .is_loaded = true};
    yang::Tree tree;
    const auto srv6 = tree.segment_routing().container("srv6");
    state::add_local_sids(srv6, sources, nullptr);
    return Json::parse(srv6["local-sids"].to_json()).front().at("local-sid");
}

TEST(State, ASidShowsItsOwnCounter) {
    const Planned planned(
        with_sids("{function: 1, end-behavior-type: End}, {function: 2, end-behavior-type: End}"));
    const auto& locator = planned.intent.locators.at(0);
    state::Counters counters;
    counters.values.resize(counters.slots.claim(compile::sid_owner(locator, locator.sids.at(1))) + 1);
    counters.values.back() = {.packets = 3, .bytes = 1ULL << 40};
    const auto sids = local_sids(planned, counters);
    EXPECT_EQ(sids.at(0)["counters"]["cnt-1"]["in-pkts"], "0");
    EXPECT_EQ(sids.at(1)["sid"], "fc00:0:1:2::/128");
    EXPECT_EQ(sids.at(1)["counters"]["cnt-1"], (Json{{"in-pkts", "3"}, {"in-octets", "1099511627776"}}));
}

TEST(State, APathKeepsTheUsersText) {
    const Planned planned(with_sids(R"({function: 1, end-behavior-type: End.X, end-x: {paths: {path: [)"
                                    R"({interface: 'a"b\', next-hop: 'fe80::1', weight: 2}]}}})"));
    const auto path = local_sids(planned).at(0)["forwarding"]["paths"]["path"].at(0);
    EXPECT_EQ(path["l3"],
              (Json{{"interface", "a\"b\\"}, {"next-hop", "fe80::1"}, {"weight", 2}, {"role", "PRIMARY"}}));
}

TEST(State, AServiceThatLostItsSidIsAnOwnerToo) {
    const Planned planned(with_sids("{function: 1, end-behavior-type: End}") +
                          with_programs(program("fw", "function: 1")));
    const auto owners = local_sids(planned).at(0)["owner"];
    ASSERT_EQ(owners.size(), 2);
    EXPECT_EQ(owners[0]["is-winner"], true);
    EXPECT_EQ(owners[1],
              (Json{{"type", "ietf-srv6-types:service-function"}, {"instance", "fw"}, {"is-winner", false}}));
}

TEST(Notifier, TellsOfEachChangeOnce) {
    const auto config = with_locator() + with_programs(program("back", "function: 2"));
    const Planned up(config, host_with({{.name = "back"}, {.name = "o"}}));
    const Planned down(config);
    state::Notifier notifier;
    EXPECT_THAT(notifier.changes(up.intent, up.plan),
                ElementsAre(HasSubstr("locator-status-event"), HasSubstr(":up\"")));
    EXPECT_THAT(notifier.changes(up.intent, up.plan), ElementsAre());
    EXPECT_THAT(notifier.changes(down.intent, down.plan), ElementsAre(HasSubstr(":interface-down\"")));
}

} // namespace
} // namespace srv6::test
