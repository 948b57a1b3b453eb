// SPDX-License-Identifier: Apache-2.0
// A step costs a packet about as much as a cache hit, so the builder spends memory on taking few: a
// branch is as wide as its prefixes can fill, and a guard skips the bits that nearly all of them share.
#include "loader/trie.h"

#include <algorithm>
#include <array>
#include <bit>
#include <endian.h>
#include <optional>
#include <utility>

namespace srv6::loader {
namespace {

using Entries = std::span<const TrieEntry>;

constexpr unsigned least_width = 4; // which bounds the steps
constexpr unsigned widest_branch = 20;
constexpr unsigned widest_guard = TRIE_WIDTH;
constexpr size_t slots_per_used_slot = 8;
// One entry in this many may lie outside a guard, and take a further step.
constexpr size_t entries_per_stray = 8;
// A part with no more entries is built anew when it changes, which keeps it in its best shape.
constexpr size_t few_entries = 32;
// Prefixes that come in order would hang guard after guard on the miss of the last. A trie that is built
// whole has few entries left after so many misses.
constexpr size_t most_misses = 5;

unsigned common_length(Bits a, Bits b) {
    const auto high = static_cast<uint64_t>((a ^ b) >> 64);
    return high != 0 ? std::countl_zero(high) : 64 + std::countl_zero(static_cast<uint64_t>(a ^ b));
}

uint64_t bits_at(Bits bits, unsigned depth, unsigned width) {
    return bits << depth >> (128 - width);
}

Entries entries_within(Entries entries, const BitPrefix& prefix) {
    const auto first = std::ranges::lower_bound(entries, prefix, {}, &TrieEntry::prefix);
    return {first, std::ranges::upper_bound(entries, prefix.last(), {}, &TrieEntry::bits)};
}

// The longest prefix that has all entries but a few strays.
BitPrefix shared_prefix(Entries entries, unsigned depth) {
    const size_t strays = entries.size() / entries_per_stray;
    BitPrefix best = entries.front().prefix().shortened(depth);
    for (size_t first = 0; first <= strays; first++) {
        const auto& from = entries[first];
        const auto& to = entries[first + entries.size() - strays - 1];
        const unsigned length =
            std::min({from.length, common_length(from.bits, to.bits), depth + widest_guard});
        if (length > best.length)
            best = from.prefix().shortened(length);
    }
    // Entries right beside that prefix are no strays, but the end of the same run. Widen it to take them in.
    constexpr int most_widenings = 3;
    for (int tries = 0; tries < most_widenings && best.length > depth; tries++) {
        const auto wider = best.shortened(best.length - 1);
        if (entries_within(entries, wider).size() == entries_within(entries, best).size())
            break;
        best = wider;
    }
    return best;
}

unsigned branch_width(Entries entries, unsigned depth) {
    // By width: how many entries first get a slot of their own, and how many end.
    std::array<size_t, widest_branch + 2> parted{};
    std::array<size_t, widest_branch + 2> ended{};
    const auto capped = [](unsigned width) { return std::min(width, widest_branch + 1); };
    unsigned longest = 0;
    for (size_t i = 0; i < entries.size(); i++) {
        longest = std::max(longest, entries[i].length - depth);
        ended[capped(entries[i].length - depth)]++;
        if (i > 0)
            parted[capped(common_length(entries[i - 1].bits, entries[i].bits) - depth + 1)]++;
    }
    unsigned best = std::min(longest, least_width);
    size_t used = 1;
    for (unsigned width = 1; width <= std::min(longest, widest_branch); width++) {
        used += parted[width];
        const bool helps = parted[width] + ended[width] > 0;
        if (width > best && helps && size_t{1} << width <= used * slots_per_used_slot)
            best = width;
    }
    return best;
}

uint32_t build(Arena& arena, Entries entries, unsigned depth, uint32_t inherited);

// The slots for the `width` bits from `depth` on.
std::vector<uint32_t> build_slots(Arena& arena, Entries entries, unsigned depth, unsigned width,
                                  uint32_t inherited) {
    const unsigned end = depth + width;
    std::vector<uint32_t> slots(size_t{1} << width, inherited);
    while (!entries.empty()) {
        const auto& first = entries.front();
        const auto slot = slots.begin() + bits_at(first.bits, depth, width);
        size_t taken = 1;
        if (first.length <= end) {
            std::fill_n(slot, size_t{1} << (end - first.length), first.leaf);
        } else {
            while (taken < entries.size() && common_length(first.bits, entries[taken].bits) >= end)
                taken++;
            *slot = build(arena, entries.first(taken), end, *slot);
        }
        entries = entries.subspan(taken);
    }
    return slots;
}

uint32_t build_branch(Arena& arena, Entries entries, unsigned depth, uint32_t inherited) {
    const unsigned width = branch_width(entries, depth);
    const uint32_t offset = arena.allocate(sizeof(uint32_t) << width);
    uint32_t at = offset;
    for (const uint32_t slot : build_slots(arena, entries, depth, width, inherited)) {
        arena.store(at, slot);
        at += sizeof slot;
    }
    return place_of(offset) | width;
}

uint32_t build_guard(Arena& arena, Entries entries, unsigned depth, uint32_t inherited,
                     const BitPrefix& shared) {
    const auto inside = entries_within(entries, shared);
    std::vector<TrieEntry> strays(entries.begin(), inside.begin());
    uint32_t inherited_inside = inherited;
    for (const auto& stray : strays)
        if (stray.prefix().contains(shared))
            inherited_inside = stray.leaf;
    strays.insert(strays.end(), inside.end(), entries.end());

    const unsigned width = shared.length - depth;
    const uint32_t offset = arena.allocate(sizeof(abi::trie_guard));
    const abi::trie_guard guard{.bits = bits_at(shared.bits, depth, width),
                                .match = build(arena, inside, shared.length, inherited_inside),
                                .miss = build(arena, strays, depth, inherited)};
    arena.write(offset, bytes_of(guard));
    return place_of(offset) | TRIE_GUARD | width;
}

// The entries share their first `depth` bits. `inherited` is the leaf of the addresses that they leave.
uint32_t build(Arena& arena, Entries entries, unsigned depth, uint32_t inherited) {
    while (!entries.empty() && entries.front().length <= depth) {
        inherited = entries.front().leaf;
        entries = entries.subspan(1);
    }
    if (std::ranges::all_of(entries, [&](const TrieEntry& entry) { return entry.leaf == inherited; }))
        return inherited;
    const auto shared = shared_prefix(entries, depth);
    if (shared.length >= depth + least_width || entries.size() == 1)
        return build_guard(arena, entries, depth, inherited, shared);
    return build_branch(arena, entries, depth, inherited);
}

// Goes down to the smallest parts of a trie that hold a changed prefix, and replaces them.
class Updater {
public:
    Updater(Arena& arena, const BitPrefix& changed, const TrieSource& source)
        : arena_(arena), changed_(changed), source_(source) {}

    // The slot at `offset` is for the addresses of `region` that are in no hole.
    void update(uint32_t offset, const BitPrefix& region) {
        const uint32_t slot = arena_.load(offset);
        const bool must_replace = (slot & TRIE_WIDTH) == 0 || changed_.contains(region);
        if (must_replace ||
            (!was_built_for_many(slot) && collect(region, few_entries + 1).size() <= few_entries))
            rebuild(offset, region);
        else if (holes_.size() >= most_misses)
            has_long_chain_ = true;
        else if (slot & TRIE_GUARD)
            update_guard(slot, region);
        else
            update_branch(slot, region);
    }

private:
    void replace(uint32_t offset, uint32_t slot) {
        const uint32_t before = arena_.load(offset);
        arena_.store(offset, slot);
        retire_trie(arena_, before);
    }

    void rebuild(uint32_t offset, const BitPrefix& region) {
        replace(offset, build(arena_, collect(region, SIZE_MAX), region.length, source_.covering(region)));
    }

    // Telling by its width saves counting the entries, which is most of an update's work.
    bool was_built_for_many(uint32_t slot) const {
        if (slot & TRIE_WIDTH && slot & TRIE_GUARD)
            return was_built_for_many(arena_.load(abi::trie_offset(slot) + offsetof(abi::trie_guard, match)));
        return size_t{1} << (slot & TRIE_WIDTH) > few_entries * slots_per_used_slot;
    }

    void update_guard(uint32_t slot, const BitPrefix& region) {
        const uint32_t offset = abi::trie_offset(slot);
        const unsigned length = region.length + (slot & TRIE_WIDTH);
        const BitPrefix guarded{region.bits | Bits{arena_.load64(offset)} << (128 - length), length};
        if (guarded.contains(changed_) || changed_.contains(guarded))
            update(offset + offsetof(abi::trie_guard, match), guarded);
        if (guarded.contains(changed_))
            return;
        holes_.push_back(guarded);
        const uint32_t miss = offset + offsetof(abi::trie_guard, miss);
        update(miss, region);
        if (holes_.size() == 1 && std::exchange(has_long_chain_, false))
            rebuild(miss, region);
        holes_.pop_back();
    }

    void update_branch(uint32_t slot, const BitPrefix& region) {
        const unsigned width = slot & TRIE_WIDTH;
        const unsigned end = region.length + width;
        uint32_t offset = abi::trie_offset(slot) + bits_at(changed_.bits, region.length, width) * sizeof slot;
        if (changed_.length >= end) {
            update(offset, changed_.shortened(end));
            return;
        }
        for (const uint32_t fresh : build_slots(arena_, collect(changed_, SIZE_MAX), changed_.length,
                                                end - changed_.length, source_.covering(changed_))) {
            replace(offset, fresh);
            offset += sizeof fresh;
        }
    }

    // The entries that are longer than the region, and in it but in no hole.
    std::vector<TrieEntry> collect(const BitPrefix& region, size_t most) const {
        std::vector<TrieEntry> entries;
        // A scan stops at a hole, and sets `from` so that the next starts behind it.
        std::optional from = BitPrefix{region.bits, region.length + 1};
        while (from) {
            const BitPrefix start = *from;
            from.reset();
            source_.scan(start, [&](const TrieEntry& entry) {
                if (!region.contains(entry.prefix()))
                    return false;
                for (const auto& hole : holes_) {
                    if (!hole.contains(entry.prefix()))
                        continue;
                    if (hole.last() < region.last())
                        from = BitPrefix{hole.last() + 1, 0};
                    return false;
                }
                entries.push_back(entry);
                return entries.size() < most;
            });
        }
        return entries;
    }

    Arena& arena_;
    BitPrefix changed_;
    const TrieSource& source_;
    std::vector<BitPrefix> holes_; // the prefixes of the guards that were missed on the way here
    bool has_long_chain_ = false;  // so all behind the first miss is to be built anew
};

} // namespace

Bits bits_of(const abi::address& address) {
    return Bits{be64toh(address.halves[0])} << 64 | be64toh(address.halves[1]);
}

uint32_t build_trie(Arena& arena, std::span<const TrieEntry> entries) {
    return build(arena, entries, /*depth=*/0, /*inherited=*/0);
}

void retire_trie(Arena& arena, uint32_t root) {
    const unsigned width = root & TRIE_WIDTH;
    if (width == 0)
        return;
    const uint32_t offset = abi::trie_offset(root);
    const bool is_guard = root & TRIE_GUARD;
    const size_t size = is_guard ? sizeof(abi::trie_guard) : sizeof root << width;
    for (size_t at = is_guard ? offsetof(abi::trie_guard, match) : 0; at < size; at += sizeof root)
        retire_trie(arena, arena.load(offset + at));
    arena.retire(offset, size);
}

void update_trie(Arena& arena, uint32_t root_offset, const BitPrefix& changed, const TrieSource& source) {
    Updater(arena, changed, source).update(root_offset, {});
}

} // namespace srv6::loader
