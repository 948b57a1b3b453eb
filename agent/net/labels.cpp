// SPDX-License-Identifier: Apache-2.0
#include "agent/net/labels.h"

#include <algorithm>

namespace srv6 {

uint32_t LabelBlock::size() const {
    uint32_t size = 0;
    for (const auto& range : ranges)
        size += range.size();
    return size;
}

std::optional<Label> LabelBlock::label(uint32_t index) const {
    for (const auto& range : ranges) {
        if (index < range.size())
            return range.first + index;
        index -= range.size();
    }
    return std::nullopt;
}

std::optional<uint32_t> LabelBlock::index(Label label) const {
    uint32_t before = 0;
    for (const auto& range : ranges) {
        if (range.contains(label))
            return before + label - range.first;
        before += range.size();
    }
    return std::nullopt;
}

bool LabelBlock::overlaps_itself() const {
    auto sorted = ranges;
    std::ranges::sort(sorted, {}, &LabelRange::first);
    return std::ranges::adjacent_find(sorted, &LabelRange::overlaps) != sorted.end();
}

} // namespace srv6
