// SPDX-License-Identifier: Apache-2.0
#include <fstream>

#include "agent/store/store.h"
#include "tests/unit/documents.h"
#include "yang/resource.h"

namespace srv6::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class StoreTest : public testing::Test {
protected:
    ~StoreTest() override { std::filesystem::remove_all(folder); }

    static std::filesystem::path new_folder() {
        std::string name = testing::TempDir() + "store-XXXXXX";
        return mkdtemp(name.data());
    }

    static std::string config_with(uint32_t function) {
        return json_of(with_sids("{function: " + std::to_string(function) + ", end-behavior-type: End}"));
    }

    void save(const store::Header& header) const {
        store.stage({header, config_with(header.revision)});
        store.commit();
        store.tidy();
    }

    // Stores, as a change to the config before, that the SID of this function is gone.
    void save_removal(uint32_t revision, uint32_t function) const {
        const auto tree = yang::Tree::parse(config_with(function), "test");
        const auto sid =
            tree["routing"]["segment-routing"]["srv6"]["locators"]["locator"]["static"]["local-sids"]["sid"];
        ASSERT_TRUE(store.stage({.revision = revision}, {yang::resource_path(sid), ""}));
        store.commit();
    }

    std::vector<uint32_t> revisions() const {
        std::vector<uint32_t> numbers;
        for (const auto& header : store.history())
            numbers.push_back(header.revision);
        return numbers;
    }

    std::string load_error() const {
        try {
            store.load();
            return "";
        } catch (const Error& error) {
            return error.what();
        }
    }

    const std::filesystem::path folder = new_folder();
    const store::Store store{folder};
};

TEST_F(StoreTest, IsEmptyAtFirst) {
    EXPECT_EQ(store.load().header.revision, 0);
    EXPECT_EQ(store.load().config, "{}");
    EXPECT_THAT(revisions(), ElementsAre());
}

TEST_F(StoreTest, KeepsEveryFieldOfTheHeader) {
    const Time time(std::chrono::seconds(1'700'000'000));
    const compile::Allocations allocations{.services = {{"fw", {"main", 7}}}, .last = {{"main", 9}}};
    save({.revision = 1,
          .time = time,
          .origin = "a\n\"b",
          .unconfirmed = {{time + std::chrono::seconds(5), 0}},
          .allocations = allocations});
    const auto header = store.header();
    EXPECT_EQ(header.time, time);
    EXPECT_EQ(header.origin, "a\n\"b");
    EXPECT_EQ(header.unconfirmed.value().deadline, time + std::chrono::seconds(5));
    EXPECT_EQ(header.allocations, allocations);
}

TEST_F(StoreTest, WhatIsOnlyStagedChangesNothing) {
    save({.revision = 1});
    const store::Header next{.revision = 2};
    store.stage({next, config_with(2)});
    EXPECT_EQ(store.load().config, config_with(1));
    store.discard();
    EXPECT_THAT(revisions(), ElementsAre(1));
}

TEST_F(StoreTest, KeepsFiftyRevisionsAndTheFallback) {
    save({.revision = 1});
    for (uint32_t revision = 2; revision <= 60; revision++)
        save({.revision = revision, .unconfirmed = {{.fallback = 1}}});
    const auto kept = revisions();
    ASSERT_EQ(kept.size(), 51);
    EXPECT_EQ(kept[1], 11);
    EXPECT_EQ(store.load(1).config, config_with(1));
    EXPECT_THROW(store.load(10), Error);
}

TEST_F(StoreTest, AChangeIsReadOverItsBase) {
    save({.revision = 1});
    save_removal(2, 1);
    EXPECT_EQ(store.header().base, 1);
    EXPECT_EQ(store.load().config.find("end-behavior-type"), std::string::npos);
    EXPECT_THAT(store.load().config, HasSubstr("fc00:0:1::"));
    EXPECT_EQ(store.load(1).config, config_with(1));
}

TEST_F(StoreTest, AChangeWithoutItsBaseNamesTheMissingFile) {
    save({.revision = 1});
    save_removal(2, 1);
    remove_tree(folder / "history");
    EXPECT_THAT(load_error(), HasSubstr("history/1.jsonl is missing"));
}

TEST_F(StoreTest, AFileThatIsCutShortSaysSo) {
    save({.revision = 1});
    std::filesystem::resize_file(store.file(), std::filesystem::file_size(store.file()) - 10);
    EXPECT_THAT(load_error(), HasSubstr("cut short"));
}

TEST_F(StoreTest, ADamagedOldRevisionCostsOnlyItself) {
    for (uint32_t revision = 1; revision <= 4; revision++)
        save({.revision = revision});
    std::ofstream(folder / "history/2.jsonl") << "noise";
    EXPECT_THAT(revisions(), ElementsAre(1, 3, 4));
    EXPECT_THROW(store.load(2), store::Damaged);
    EXPECT_EQ(store.load(3).config, config_with(3));
    for (uint32_t revision = 5; revision <= 60; revision++)
        save({.revision = revision});
    EXPECT_EQ(revisions().size(), 50);
}

TEST_F(StoreTest, ALaterFormatIsRefused) {
    std::ofstream(store.file()) << R"({"format-version":2})" << "\n{}\n";
    EXPECT_THAT(load_error(), HasSubstr("format version 2"));
}

} // namespace
} // namespace srv6::test
