// SPDX-License-Identifier: Apache-2.0
#include "loader/arena.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>
#include <utility>

#include "common/abi.h"

namespace srv6::loader {
namespace {

constexpr uint32_t cache_line = 64;
constexpr size_t page_words = 1024;

// No block lies in more cache lines than it must.
uint32_t block_size(size_t size) {
    if (size <= cache_line)
        return std::bit_ceil(std::max<size_t>(size, TRIE_UNIT));
    return (size + cache_line - 1) / cache_line * cache_line;
}

// Weighted, so that a word that has moved is noticed too.
uint64_t summand(size_t word, uint32_t value) {
    return uint64_t{value} * (2 * word + 1);
}

} // namespace

Arena::Arena(std::span<uint32_t> words, uint32_t reserved)
    : words_(words), end_(block_size(std::max(reserved, cache_line))), used_(end_),
      page_sums_(words.size() / page_words + 1) {}

uint32_t Arena::take_fresh(uint32_t size) {
    if (end_ + size > this->size())
        throw Full();
    const uint32_t start = end_;
    end_ += size;
    return start;
}

uint32_t Arena::allocate(size_t size) {
    const uint32_t rounded = block_size(size);
    auto& free = free_by_size_[rounded];
    if (free.empty()) {
        // Small blocks are cut from a whole cache line, and the lowest is handed out first.
        const uint32_t taken = std::max(rounded, cache_line);
        const uint32_t start = take_fresh(taken);
        for (uint32_t left = taken; left > 0; left -= rounded)
            free.push_back(start + left - rounded);
    }
    const uint32_t offset = free.back();
    free.pop_back();
    used_ += rounded;
    return offset;
}

void Arena::retire(uint32_t offset, size_t size) {
    retired_.push_back({offset, block_size(size)});
    used_ -= block_size(size);
}

std::vector<Arena::Block> Arena::take_retired() {
    return std::exchange(retired_, {});
}

void Arena::release(std::span<const Block> blocks) {
    for (const auto& block : blocks)
        free_by_size_[block.size].push_back(block.offset);
}

void Arena::note_change(size_t word, uint32_t value) {
    page_sums_[word / page_words] += summand(word, value) - summand(word, words_[word]);
}

uint64_t Arena::load64(uint32_t offset) const {
    uint64_t value = 0;
    std::memcpy(&value, &words_[offset / sizeof(uint32_t)], sizeof value);
    return value;
}

void Arena::store(uint32_t offset, uint32_t value) {
    const size_t word = offset / sizeof value;
    if (words_[word] == value) // or readers would lose the cache line for nothing
        return;
    note_change(word, value);
    std::atomic_ref(words_[word]).store(value, std::memory_order_release);
}

void Arena::store64(uint32_t offset, uint64_t value) {
    if (load64(offset) == value)
        return;
    const size_t word = offset / sizeof(uint32_t);
    const auto halves = std::bit_cast<std::array<uint32_t, 2>>(value);
    note_change(word, halves[0]);
    note_change(word + 1, halves[1]);
    using Aliasing = uint64_t __attribute__((may_alias));
    __atomic_store_n(reinterpret_cast<Aliasing*>(&words_[word]), value, __ATOMIC_RELEASE);
}

void Arena::write(uint32_t offset, std::string_view bytes) {
    for (size_t at = 0; at < bytes.size(); at += sizeof(uint32_t))
        store(offset + at, from_bytes<uint32_t>(bytes.substr(at)));
}

bool Arena::holds(uint32_t offset, std::string_view bytes) const {
    return std::memcmp(&words_[offset / sizeof(uint32_t)], bytes.data(), bytes.size()) == 0;
}

size_t Arena::page_count() const {
    return (end_ / sizeof(uint32_t) + page_words - 1) / page_words;
}

bool Arena::is_intact(size_t page) const {
    const size_t last = std::min(words_.size(), (page + 1) * page_words);
    uint64_t sum = 0;
    for (size_t word = page * page_words; word < last; word++)
        sum += summand(word, words_[word]);
    return sum == page_sums_[page];
}

} // namespace srv6::loader
