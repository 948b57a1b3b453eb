// SPDX-License-Identifier: Apache-2.0
// The tries against a plain search for the longest prefix.
#include <map>
#include <random>

#include <gmock/gmock.h>

#include "agent/routing/shares.h"
#include "loader/trie.h"

namespace srv6::loader {
namespace {

using Prefixes = std::map<BitPrefix, uint32_t>;

struct Walked {
    uint32_t leaf = 0;
    int steps = 0;
};

// As bpf/abi/trie.h describes it.
Walked walk(const Arena& arena, uint32_t slot, Bits key) {
    int steps = 0;
    for (; slot & TRIE_WIDTH; steps++) {
        const unsigned width = slot & TRIE_WIDTH;
        const auto bits = static_cast<uint64_t>(key >> (128 - width));
        const uint32_t offset = abi::trie_offset(slot);
        if (slot & TRIE_GUARD && arena.load64(offset) != bits) {
            slot = arena.load(offset + offsetof(abi::trie_guard, miss));
            continue;
        }
        slot =
            arena.load(offset + (slot & TRIE_GUARD ? offsetof(abi::trie_guard, match) : bits * sizeof slot));
        key <<= width;
    }
    return {slot, steps};
}

uint32_t longest_match(const Prefixes& prefixes, const BitPrefix& wanted) {
    for (unsigned length = wanted.length + 1; length-- > 0;)
        if (const auto found = prefixes.find(wanted.shortened(length)); found != prefixes.end())
            return found->second;
    return 0;
}

class TrieTest : public testing::TestWithParam<unsigned> {
protected:
    Bits random_bits() { return Bits{random_()} << 64 | random_(); }

    // Most share a start with an earlier one, so that they nest and part at any depth.
    BitPrefix random_prefix() {
        auto bits = random_bits();
        if (const auto near = prefixes_.lower_bound({bits, 0});
            near != prefixes_.end() && random_() % 8 != 0) {
            const auto shared = near->first.shortened(random_() % (near->first.length + 1));
            bits = shared.bits | (bits & shared.host_mask());
        }
        return BitPrefix{bits, 128}.shortened(random_() % (GetParam() % 2 == 0 ? 129 : 33));
    }

    uint32_t random_leaf() { return (1 + random_() % 50) << TRIE_PLACE_SHIFT; }

    void build() {
        std::vector<TrieEntry> entries;
        for (const auto& [prefix, leaf] : prefixes_)
            entries.push_back({prefix.bits, prefix.length, leaf});
        arena_.store(root_offset_, build_trie(arena_, entries));
    }

    void update(const BitPrefix& changed) {
        const auto scan = [&](const BitPrefix& from, const auto& visit) {
            auto each = prefixes_.lower_bound(from);
            while (each != prefixes_.end() && visit({each->first.bits, each->first.length, each->second}))
                ++each;
        };
        update_trie(arena_, root_offset_, changed,
                    {scan, [&](const BitPrefix& prefix) { return longest_match(prefixes_, prefix); }});
        arena_.release(arena_.take_retired());
    }

    Walked find(Bits key) const { return walk(arena_, arena_.load(root_offset_), key); }

    void check_around(const BitPrefix& prefix) {
        const Bits inside = prefix.bits | (random_bits() & prefix.host_mask());
        for (const Bits key : {prefix.bits - 1, prefix.bits, inside, prefix.last(), prefix.last() + 1})
            ASSERT_EQ(find(key).leaf, longest_match(prefixes_, {key, 128})) << "near a /" << prefix.length;
    }

    static constexpr uint32_t root_offset_ = 0;
    std::mt19937_64 random_{GetParam()};
    std::vector<uint32_t> words_ = std::vector<uint32_t>(4 << 20);
    Arena arena_{words_, sizeof(uint32_t)};
    Prefixes prefixes_;
};

TEST_P(TrieTest, FindsTheLongestPrefixWithinItsBounds) {
    for (unsigned i = 0; i < 1U << (2 * GetParam() + 1); i++)
        prefixes_[random_prefix()] = random_leaf();
    const size_t empty = arena_.used();
    build();
    EXPECT_LE(arena_.used() - empty, prefixes_.size() * trie_bytes_per_entry);
    for (const auto& [prefix, leaf] : prefixes_) {
        check_around(prefix);
        EXPECT_LE(find(prefix.last()).steps, TRIE_MAX_STEPS);
    }
}

TEST_P(TrieTest, FollowsChangesAndLosesNoMemory) {
    const size_t empty = arena_.used();
    for (unsigned i = 0; i < 100 * GetParam(); i++)
        prefixes_[random_prefix()] = random_leaf();
    build();
    for (int i = 0; i < 600; i++) {
        auto changed = random_prefix();
        const auto present = prefixes_.lower_bound(changed);
        if (present != prefixes_.end() && i % 3 != 0)
            changed = present->first;
        if (i % 3 == 1)
            prefixes_.erase(changed);
        else
            prefixes_[changed] = random_leaf();
        update(changed);
        check_around(changed);
    }
    for (const auto& [prefix, leaf] : prefixes_)
        check_around(prefix);
    retire_trie(arena_, arena_.load(root_offset_));
    EXPECT_EQ(arena_.used(), empty);
}

TEST_P(TrieTest, StraysCostTheOtherPrefixesNoStep) {
    const Bits start = Bits{0x20010db8} << 96;
    for (unsigned i = 0; i < 500 * (GetParam() + 1); i++)
        prefixes_[{start | Bits{i} << 80, 48}] = random_leaf();
    prefixes_[{}] = random_leaf();
    for (unsigned length = 2; length < 28; length += 2)
        prefixes_[{start ^ Bits{1} << (128 - length), 48}] = random_leaf();
    build();
    EXPECT_EQ(find(start | Bits{300} << 80).steps, 2);
}

TEST_P(TrieTest, PrefixesThatComeInOrderStayNearTheRoot) {
    for (unsigned i = 0; i < 3000; i++) {
        const BitPrefix next{Bits{32} << 120 | Bits{i} << (104 + GetParam()), 24};
        prefixes_[next] = random_leaf();
        update(next);
    }
    for (const auto& [prefix, leaf] : prefixes_) {
        ASSERT_EQ(find(prefix.bits).leaf, leaf);
        ASSERT_LE(find(prefix.bits).steps, TRIE_MAX_STEPS / 2);
    }
}

INSTANTIATE_TEST_SUITE_P(Seeds, TrieTest, testing::Range(0U, 7U));

TEST(Arena, NoticesAWriteFromOutside) {
    std::vector<uint32_t> words(4096);
    Arena arena(words, 0);
    const uint32_t offset = arena.allocate(8192);
    arena.store(offset + 5000, 7);
    EXPECT_TRUE(arena.is_intact(1));
    std::swap(words[(offset + 5000) / 4], words[(offset + 5004) / 4]);
    EXPECT_TRUE(arena.is_intact(0));
    EXPECT_FALSE(arena.is_intact(1));
    EXPECT_THROW(arena.allocate(8192), Arena::Full);
}

TEST(Shares, FollowTheWeightsAndMoveOnlyWhatTheyMust) {
    routing::Shares none{};
    none.fill(routing::no_leg);
    const auto all = routing::share_out(none, std::vector<uint32_t>{1, 2, 5});
    EXPECT_EQ(std::ranges::count(all, 0), 32);
    EXPECT_EQ(std::ranges::count(all, 1), 64);
    const auto without_second = routing::share_out(all, std::vector<uint32_t>{1, 0, 5});
    EXPECT_EQ(std::ranges::count(without_second, 0), 43);
    for (size_t cell = 0; cell < all.size(); cell++)
        EXPECT_TRUE(all.at(cell) == 1 ? without_second.at(cell) != 1
                                      : without_second.at(cell) == all.at(cell));
    EXPECT_EQ(std::ranges::count(routing::share_out(none, std::vector<uint32_t>{1, 60000}), 0), 1);
}

} // namespace
} // namespace srv6::loader
