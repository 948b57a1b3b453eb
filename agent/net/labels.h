// SPDX-License-Identifier: Apache-2.0
// MPLS labels, and the ranges and blocks that they are taken from.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace srv6 {

using Label = uint32_t;

// RFC 3032 2.1
constexpr Label ipv4_explicit_null = 0;
constexpr Label ipv6_explicit_null = 2;
constexpr Label first_free_label = 16;
constexpr Label last_label = (1 << 20) - 1;

struct LabelRange {
    Label first = 0;
    Label last = 0; // inclusive

    uint32_t size() const { return last - first + 1; }
    bool contains(Label label) const { return label >= first && label <= last; }
    bool overlaps(const LabelRange& other) const { return first <= other.last && other.first <= last; }
    bool operator==(const LabelRange&) const = default;
};

// An SRGB or SRLB. Indexes count through its ranges: RFC 8660 2.4.
struct LabelBlock {
    std::vector<LabelRange> ranges;

    uint32_t size() const;
    bool empty() const { return ranges.empty(); }
    std::optional<Label> label(uint32_t index) const;
    std::optional<uint32_t> index(Label label) const;
    bool overlaps_itself() const;
    bool operator==(const LabelBlock&) const = default;
};

} // namespace srv6
