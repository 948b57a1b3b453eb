// SPDX-License-Identifier: Apache-2.0
#include "tests/unit/documents.h"

namespace srv6::test {
namespace {

std::string with_blocks(const std::string& srgb, const std::string& rest = "") {
    return "sr-mpls: {srgb: {srgb: [" + srgb + "]}, " + rest + "}";
}

std::string with_prefix_sid(const std::string& fields) {
    return with_blocks("{lower-bound: 100, upper-bound: 199}",
                       "bindings: {connected-prefix-sid-map: {connected-prefix-sid: [{algorithm: "
                       "prefix-sid-algorithm-strict-spf, " +
                           fields + "}]}}");
}

TEST(Mpls, BadBlocksAreRefusedWithTheirPlace) {
    expect_only_error(with_blocks("{lower-bound: 15, upper-bound: 99}"), "1:39 label 15 is reserved");
    expect_only_error(with_blocks("{lower-bound: 16, upper-bound: 1048576}"), "1:56 1048576 does not fit");
    expect_only_error(with_blocks("{lower-bound: 99, upper-bound: 98}"), "ends before it starts");
    expect_only_error(
        with_blocks("{lower-bound: 16, upper-bound: 99},\n {lower-bound: 99, upper-bound: 200}"),
        "2:2 99 to 200 overlaps 16 to 99 of the SRGB");
    expect_only_error(with_blocks("{lower-bound: 16, upper-bound: 99}",
                                  "srlb: {srlb: [{lower-bound: 20, upper-bound: 30}]}"),
                      "20 to 30 overlaps");
}

TEST(Mpls, BadSidsAreRefused) {
    expect_only_error(with_prefix_sid("prefix: 10.0.0.1/32, start-sid: 100"),
                      "index 100 is outside the SRGB, which has 100 labels");
    expect_only_error(with_prefix_sid("prefix: 10.0.0.1/32, start-sid: 90, range: 11"),
                      "index 100 is outside");
    expect_only_error(with_prefix_sid("prefix: 10.0.0.1/32, start-sid: 3, value-type: absolute"),
                      "label 3 is reserved");
    expect_only_error(with_prefix_sid("prefix: 255.255.254.0/24, start-sid: 1, range: 3"),
                      "only 2 prefixes are left");
    expect_only_error(with_blocks("{lower-bound: 16, upper-bound: 99}",
                                  "static-labels: {static-label: [{label: 20, table: 1}]}"),
                      "is in the SRGB");
}

TEST(Mpls, ARangeCountsThroughPrefixes) {
    const auto sids =
        intent_of(with_prefix_sid("prefix: 10.0.255.0/24, start-sid: 7, range: 2")).mpls.connected;
    ASSERT_EQ(sids.size(), 2U);
    EXPECT_EQ(sids[1].prefix.text(), "10.1.0.0/24");
    EXPECT_EQ(sids[1].value, 8U);
}

TEST(Mpls, BadListsAreRefused) {
    const auto with_lists = [](const std::string& lists) {
        return with_locator() + "policies: {policy: [{name: p, segment-list: [" + lists + "]}]}";
    };
    expect_only_error(with_lists("{name: a, labels: [implicit-null-label]}"), "implicit null");
    expect_only_error(with_lists("{name: a, labels: [16]}, {name: b, segments: ['fc00::1']}"),
                      "both labels and SRv6 SIDs");
    expect_only_error(with_lists("{name: a, computed: {destination: x}}"), "there is no topology");
}

} // namespace
} // namespace srv6::test
