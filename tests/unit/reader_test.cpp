// SPDX-License-Identifier: Apache-2.0
#include "tests/unit/documents.h"
#include "yang/diff.h"

namespace srv6::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

std::string strict(const std::string& members) {
    return R"({"ietf-routing:routing":{"ietf-segment-routing:segment-routing":{)" + members + "}}}";
}

TEST(Reader, ShortFormsMeanTheStrictDocument) {
    const auto expected = strict(
        R"("srv6ctl:policies":{"policy":[{"name":"no","headend-behavior":"ietf-srv6-types:H.Encaps.Red",)"
        R"("segment-list":[{"name":"0123","preference":123,"weight":16,)"
        R"("segments":[{"index":1,"sid":"fc00::/128"},{"index":2,"sid":"fc00::/128"}]}]}]})");
    EXPECT_EQ(
        json_of("policies: {policy: [{name: no, headend-behavior: H.Encaps.Red, segment-list: [{name: 0123, "
                "preference: 0123, weight: 0X10, segments: ['FC00::', {sid: 'fc00:0::0'}]}]}]}"),
        expected);
    EXPECT_EQ(json_of(expected), expected);
}

TEST(Reader, TopLevelAndNestedNodesMerge) {
    EXPECT_EQ(json_of("dataplane: {interface: [a]}\nrouting: {segment-routing: {srv6: {enable: True}}}"),
              json_of("srv6: {enable: true}\ndataplane: {interface: [{name: a}]}"));
    expect_only_error("srv6: {}\nrouting: {segment-routing: {srv6: {}}}", "2:29 duplicate key 'srv6'");
}

TEST(Reader, TextStaysText) {
    for (const std::string name : {"null", "1e3", "52:54:00", "off", "a'b\\\"c"})
        EXPECT_THAT(json_of("policies: {policy: [{name: " + (name[0] == 'a' ? '"' + name + '"' : name) +
                            ", segment-list: [{name: l, segments: ['fc00::1']}]}]}"),
                    HasSubstr(R"("name":")" + name + '"'));
}

TEST(Reader, FilesAsPeopleSaveThem) {
    const std::string text = "srv6:\n  enable: true\n";
    std::string utf16 = "\xff\xfe";
    for (const char c : text)
        utf16.append({c, 0});
    for (const auto& variant :
         {"\xef\xbb\xbf" + text, utf16, std::string("srv6:\r\n  enable: true\r\n"), "---\n" + text + "---\n",
          std::string("{srv6: {enable: true}}"), std::string("srv6: {<<: {enable: false}, enable: true}")})
        EXPECT_EQ(json_of(variant), json_of(text));
}

TEST(Reader, AnchorsAndMergeKeys) {
    EXPECT_EQ(json_of("dataplane: {interface: [&first {name: a, mode: tc}, {<<: *first, name: b}]}"),
              json_of("dataplane: {interface: [{name: a, mode: tc}, {name: b, mode: tc}]}"));
}

TEST(Reader, BrokenSyntaxIsExplained) {
    expect_only_error("", "1:1 the document is empty");
    expect_only_error("# nothing\n---\n", "the document is empty");
    expect_only_error("srv6:\n\tenable: true", "2:1 YAML does not allow a tab");
    expect_only_error("srv6: {}\n---\nsrv6: {}", "3:1 a second YAML document");
    expect_only_error("srv6: {}\n# caf\xe9\n", "2:6 the text is not valid UTF-8");
    expect_only_error("srv6: &a {locators: *a}", "inside its own anchor");
    expect_only_error(std::string(70, '[') + std::string(70, ']'), "nested deeper");
    expect_only_error(",", "not valid YAML");
    EXPECT_THAT(errors_of("{\"srv6\": {\n\"enable\": true,\n}}", "a.json"),
                ElementsAre(StartsWith("2:15 JSON does not allow a trailing comma")));
}

TEST(Reader, AnAliasBombIsRefused) {
    std::string bomb = "a0: &a0 [x, x]\n";
    for (int i = 1; i < 40; i++)
        bomb += "a" + std::to_string(i) + ": &a" + std::to_string(i) + " [*a" + std::to_string(i - 1) +
                ", *a" + std::to_string(i - 1) + "]\n";
    expect_only_error(bomb, "aliases expand");
}

TEST(Reader, UnquotedAddressesAreExplained) {
    expect_only_error(
        "srv6:\n  encapsulation:\n    source-address: fc00:0:1::\n",
        "3:21 an unquoted address that ends in '::' is not valid YAML; quote it: \"fc00:0:1::\"");
    const auto policy =
        with_locator() + "policies:\n policy:\n - name: p\n   segment-list:\n   - name: l\n     segments:";
    expect_only_error(policy + "\n     - fc00:0:2::\n", "quote it: \"fc00:0:2::\"");
    expect_only_error(policy + " [fc00:0:2::, 'fc00::1']\n", "quote it: \"fc00:0:2::\"");
}

TEST(Reader, JsonErrorsHavePositions) {
    EXPECT_THAT(errors_of("{\"srv6\": {\n \"encapsulation\": {\"hop-limit\": {\"value\": 300}, \"x\": 1},\n "
                          "\"enable\": true, \"enable\": true}}"),
                ElementsAre(StartsWith("2:43 '300' is not"), StartsWith("2:49 unknown name 'x'"),
                            StartsWith("3:18 duplicate key")));
}

TEST(Reader, BadValuesNameTheirFix) {
    expect_only_error(with_sids("{function: 1, end-behavior-type: end.x}"), "the nearest is 'End.X'");
    expect_only_error("dataplane: {interface: [{name: a, mode: fast}]}", "use one of auto, xdp, tc");
    expect_only_error("srv6: {enable: yes}", "use true or false");
    expect_only_error("srv6: {enable: }", "'enable' has no value");
    expect_only_error("srv6: {local-sids: {}}", "is state");
    expect_only_error("srv6: [a]", "must be a mapping");
    expect_only_error("dataplane: {interface: {name: a}}", "must be a list");
    expect_only_error("dataplane: {interface: [{mode: tc}]}", "has no 'name'");
    expect_only_error("dataplane: {interface: [\"a\\e\"]}", "'a\\x1b' has a control character");
    expect_only_error(
        with_sids("{function: 1, end-behavior-type: End}, {function: 0x1, end-behavior-type: End}"),
        "duplicate 'sid' entry '1'");
}

TEST(Reader, AllBrokenConstraintsAreReportedAtOnce) {
    EXPECT_THAT(errors_of(with_sids(
                    "\n{function: 1},"
                    "\n{function: 2, end-behavior-type: End, end-dt4: {lookup-table-ipv4: 1}},"
                    "\n{function: 3, end-behavior-type: End.DT46, end-dt46: {lookup-table-ipv4: 1}},"
                    "\n{function: 4, end-behavior-type: End.X, end-x: {paths: {path: [{next-hop: 'fc00::1',"
                    "\n weight: 0}]}}},"
                    "\n{function: 5, end-behavior-typo: End}")),
                ElementsAre(StartsWith("2:1 'end-behavior-type' is missing"),
                            StartsWith("3:39 'end-dt4' applies only when end-behavior-type is End.DT4"),
                            StartsWith("4:44 'lookup-table-ipv6' is missing"), HasSubstr("weight 0"),
                            StartsWith("7:15 unknown name")));
}

TEST(Diff, WritingADefaultOutIsNoChange) {
    const auto implicit = document(with_locator());
    EXPECT_THAT(yang::diff(implicit.tree, document(with_locator("anycast: false, function-length: 16")).tree),
                IsEmpty());
    EXPECT_THAT(yang::diff(yang::Tree(), document("srv6: {enable: false}").tree), IsEmpty());
}

TEST(Diff, OrderCountsOnlyWhereItMeansSomething) {
    const std::string first = "{function: 1, end-behavior-type: End},";
    const std::string second = "{function: 2, end-behavior-type: End},";
    EXPECT_THAT(
        yang::diff(document(with_sids(first + second)).tree, document(with_sids(second + first)).tree),
        IsEmpty());
    EXPECT_EQ(yang::diff(document("dataplane: {interface: ['a*', '*b']}").tree,
                         document("dataplane: {interface: ['*b', 'a*']}").tree)
                  .size(),
              1);
}

} // namespace
} // namespace srv6::test
