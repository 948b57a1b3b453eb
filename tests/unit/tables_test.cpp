// SPDX-License-Identifier: Apache-2.0
// From an intent to the dataplane's tables.
#include "common/text.h"
#include "tests/unit/planned.h"

namespace srv6::test {
namespace {

std::string end_sid(unsigned function) {
    return "{function: " + std::to_string(function) + ", end-behavior-type: End},";
}

std::string steered_into(const std::string& headend) {
    return with_locator() + "policies: {policy: [{name: p, headend-behavior: " + headend +
           ", segment-list: [{name: l, segments: ['fc00::a', 'fc00::b']}]}]}\n"
           "steering: {rule: [{name: r, destination: 10.0.0.0/8, policy: p}]}\n";
}

std::string outer_headers(const std::string& config) {
    const auto encap = Planned(config).tables().paths.at(0).encap;
    return to_hex(bytes_of(encap.words).substr(0, encap.len));
}

TEST(Tables, ASidHasItsBehaviorFlavorsAndTable) {
    const auto tables =
        Planned(with_sids("{function: 5, end-behavior-type: End.T_PSP, end-t_psp: {lookup-table-ipv6: 100}}"))
            .tables();
    ASSERT_EQ(tables.sids.size(), 1);
    EXPECT_EQ(tables.sids[0].id, abi::sid_id(0, 5));
    EXPECT_EQ(tables.sids[0].behavior, abi::BEHAVIOR_END);
    EXPECT_EQ(tables.sids[0].flags, abi::SID_PSP);
    EXPECT_EQ(tables.sids[0].table6, 100);
}

TEST(Tables, AFunctionInTheLocalRangeMatchesTwice) {
    const auto sids = "static: {local-sids: {sid: [" + end_sid(1) + end_sid(0xe000) + "]}}";
    const auto tables = Planned(with_locator("csid-flavor: next, " + sids)).tables();
    EXPECT_EQ(tables.settings.locator_count, 2);
    EXPECT_EQ(tables.sids.size(), 3);
}

TEST(Tables, ASidKeepsItsCounterWhileOthersComeAndGo) {
    loader::StateSlots first;
    const auto before = Planned(with_sids(end_sid(1) + end_sid(3))).tables(first).sids;
    loader::StateSlots second{.counters = loader::Slots(first.counters.owners_after_change())};
    const auto after = Planned(with_sids(end_sid(2) + end_sid(3))).tables(second).sids;
    EXPECT_EQ(after.at(1).counter, before.at(1).counter);
    // The programs count in it until the switch.
    EXPECT_NE(after.at(0).counter, before.at(0).counter);
}

// RFC 8754 2: the list is in reverse, and Segments Left names the first segment.
TEST(Tables, OuterHeadersAreBuiltAsTheRfcsSay) {
    const std::string first = "fc00000000000000000000000000000a";
    const std::string last = "fc00000000000000000000000000000b";
    const std::string addresses = "20010db8000000000000000000000001" + first;
    // The payload length and the SRH's next header vary by packet.
    EXPECT_THAT(outer_headers(steered_into("H.Encaps")),
                testing::MatchesRegex("60000000....2b40" + addresses + "..04040101000000" + last + first));
    EXPECT_THAT(outer_headers(steered_into("H.Encaps.Red")),
                testing::MatchesRegex("60000000....2b40" + addresses + "..02040100000000" + last));
}

TEST(Tables, OnlyTheBehaviorsInUseAreLoaded) {
    const auto features =
        loader::features_needed(Planned(with_sids("{function: 1, end-behavior-type: End_USD}")).tables());
    for (unsigned code = 0; code < abi::BEHAVIOR_COUNT; code++)
        EXPECT_EQ(features.has(static_cast<abi::behavior>(code)),
                  code == abi::BEHAVIOR_END || code == abi::BEHAVIOR_END_DT)
            << code;
    EXPECT_EQ(loader::Features::parse(features.text()).text(), features.text());
}

TEST(Tables, AServiceWithoutItsInterfaceIsDown) {
    const auto config = with_locator() + with_programs(program("back", "function: 2"));
    const auto way_to_service = [&](const host::Host& host) {
        return Planned(config, host).tables().services.at(0).via[0].ifindex;
    };
    EXPECT_EQ(way_to_service(host_with({{.name = "back"}, {.name = "o"}})), 2);
    EXPECT_EQ(way_to_service(host_with({{.name = "back"}})), 0);
}

} // namespace
} // namespace srv6::test
