// SPDX-License-Identifier: Apache-2.0
#include <gmock/gmock.h>

#include "loader/image.h"
#include "loader/object.h"
#include "loader/slots.h"

namespace srv6::loader {
namespace {

using testing::ElementsAre;

TEST(Slots, AnOwnerKeepsItsSlotAndAFreedOneWaitsOneChange) {
    Slots first({}, 2);
    EXPECT_EQ(first.claim("a"), 2);
    EXPECT_EQ(first.claim("b"), 3);

    Slots second(first.owners_after_change(), 2);
    EXPECT_EQ(second.claim("c"), 4); // the running generation still counts into a's
    EXPECT_EQ(second.claim("b"), 3);
    EXPECT_THAT(second.fresh(), ElementsAre(4));

    Slots third(second.owners_after_change(), 2);
    EXPECT_EQ(third.find("a"), std::nullopt);
    EXPECT_EQ(third.claim("d"), 2);
}

const MapImage& map_named(const Image& image, const std::string& name) {
    return *std::ranges::find(image.maps, name, &MapImage::name);
}

TEST(Image, ConsecutiveFunctionsNeverOverflow) {
    Tables tables;
    tables.settings.locator_count = 4;
    for (uint32_t locator = 0; locator < 4; locator++)
        for (uint32_t function = 1; function <= 25'000; function++)
            tables.sids.push_back({.id = abi::sid_id(locator, function)});
    const auto image = lay_out(tables);
    EXPECT_EQ(map_named(image, "sids").capacity, 131072);
    EXPECT_EQ(map_named(image, "sid_overflow").records.size(), 0);
}

TEST(Layout, NamesEachFieldAndSurvivesAsText) {
    const auto layout = Object(Hook::tc).layout("macs");
    EXPECT_EQ(layout.key.text(), "12 .bridge:0:4 .mac:4:6 .unused:10:2");
    EXPECT_EQ(MapLayout::parse(layout.text()).text(), layout.text());
    EXPECT_EQ(Object(Hook::xdp).layout("flows").text(), Object(Hook::tc).layout("flows").text());
    EXPECT_THROW(Layout::parse("4 .a:2:4"), std::runtime_error);
}

TEST(Layout, TranslationMovesWidensAddsAndDropsFields) {
    const Translation translate(Layout::parse("6 .a:0:2 .gone:2:2 .b:4:2"),
                                Layout::parse("8 .b:0:2 .new:2:2 .a:4:4"));
    EXPECT_EQ(translate("aaxxbb"), std::string("bb\0\0aa\0\0", 8));
}

} // namespace
} // namespace srv6::loader
