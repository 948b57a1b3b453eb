// SPDX-License-Identifier: Apache-2.0
#include "common/error.h"
#include "common/json_stream.h"
#include "tests/unit/documents.h"
#include "yang/long_lists.h"

namespace srv6::test {
namespace {

std::string rewritten(std::string_view json, JsonWriter::Style style = JsonWriter::Style::one_line) {
    std::string text;
    JsonWriter writer(text, style);
    read_json_events(json, [&](const JsonEvent& event) { writer.write(event); });
    return text;
}

TEST(JsonStream, KeepsNumbersAndTextAsTheyAre) {
    const std::string json = R"({"a":[18446744073709551615,1.50,-0,true,null],"b\"":"x\\\n\u0000é","":{}})";
    EXPECT_EQ(rewritten(json), json);
}

TEST(JsonStream, IndentsByTwo) {
    EXPECT_EQ(rewritten(R"({"a":[1,{}],"b":[]})", JsonWriter::Style::indented),
              "{\n  \"a\": [\n    1,\n    {}\n  ],\n  \"b\": []\n}");
}

TEST(JsonStream, AnEventKnowsItsDepth) {
    std::vector<size_t> depths;
    read_json_events(R"({"a":[1]})", [&](const JsonEvent& event) { depths.push_back(event.depth); });
    EXPECT_THAT(depths, testing::ElementsAre(0, 1, 1, 2, 1, 0));
}

TEST(JsonStream, RefusesWhatIsCutShort) {
    EXPECT_THROW(rewritten(R"({"a":[1)"), Error);
}

TEST(LongLists, EntriesTakeThePlaceOfTheirStandIn) {
    const auto local_sids = [](const yang::Tree& tree) {
        return tree["routing"]["segment-routing"]["srv6"]["locators"]["locator"]["static"]["local-sids"];
    };
    // The name is what a stand-in prints as.
    const auto whole =
        document(with_sids("{function: 1, end-behavior-type: End}, {function: 2, end-behavior-type: End}") +
                 R"(dataplane: {interface: ['alias:"sid":[{"function":0}]']})");
    const auto outline = whole.tree.copy_without(intent::static_sid_list());
    yang::LongLists lists;
    lists.add(local_sids(outline), "sid", "0", yang::LongLists::entries_in(local_sids(whole.tree)));
    EXPECT_EQ(lists.complete(outline.to_json()), whole.tree.to_json());
}

} // namespace
} // namespace srv6::test
