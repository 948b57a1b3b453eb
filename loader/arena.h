// SPDX-License-Identifier: Apache-2.0
// Hands out the parts of an array that programs may be reading, and writes to it.
#pragma once

#include <cstdint>
#include <exception>
#include <map>
#include <span>
#include <vector>

#include "common/text.h"

namespace srv6::loader {

// Offsets and sizes are in bytes. Every write is an aligned store that follows all earlier ones, so a
// reader that finds a part finds it complete.
class Arena {
public:
    struct Full : std::exception {};
    struct Block {
        uint32_t offset;
        uint32_t size;
    };

    // The memory must be zero. Its first `reserved` bytes are the caller's.
    Arena(std::span<uint32_t> words, uint32_t reserved);

    // Throws Full. The block may hold anything.
    uint32_t allocate(size_t size);
    // For a block that nothing names any more. Readers may still be in it.
    void retire(uint32_t offset, size_t size);
    std::vector<Block> take_retired();
    // Lets allocate() hand retired blocks out again. Their readers must be gone.
    void release(std::span<const Block> blocks);

    uint32_t load(uint32_t offset) const { return words_[offset / sizeof(uint32_t)]; }
    uint64_t load64(uint32_t offset) const;
    void store(uint32_t offset, uint32_t value);
    void store64(uint32_t offset, uint64_t value);
    // Word by word, and so only for what no reader can reach yet.
    void write(uint32_t offset, std::string_view bytes);
    bool holds(uint32_t offset, std::string_view bytes) const;

    size_t size() const { return words_.size_bytes(); }
    size_t used() const { return used_; }
    // The offset from which on nothing was ever handed out.
    size_t end() const { return end_; }
    size_t page_count() const;
    // Whether a page holds what was written here, and nothing from outside.
    bool is_intact(size_t page) const;

private:
    uint32_t take_fresh(uint32_t size);
    void note_change(size_t word, uint32_t value);

    std::span<uint32_t> words_;
    size_t end_;
    size_t used_;
    std::map<uint32_t, std::vector<uint32_t>> free_by_size_;
    std::vector<Block> retired_;
    std::vector<uint64_t> page_sums_; // a checksum of each page, for is_intact()
};

} // namespace srv6::loader
