// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/compression.h"

namespace srv6::intent {
namespace {

constexpr unsigned container_length = 128; // in bits

// The CSIDs behind the block. Empty for a segment that must stay whole.
std::vector<uint32_t> csids_of(const Address& segment, const Compression& how) {
    std::vector<uint32_t> csids;
    unsigned end = how.block.length;
    while (end + how.csid_length <= container_length && segment.bits(end, how.csid_length) != 0) {
        csids.push_back(segment.bits(end, how.csid_length));
        end += how.csid_length;
    }
    if (!how.block.contains(segment) || segment.masked(end) != segment)
        return {};
    return csids;
}

std::vector<Address> pack_next(std::span<const Address> segments, const Compression& how) {
    std::vector<Address> packed;
    unsigned used = container_length; // bits of the last container; a full one takes no more
    for (const auto& segment : segments) {
        const auto csids = csids_of(segment, how);
        const unsigned bits = csids.size() * how.csid_length;
        if (csids.empty() || used + bits > container_length) {
            packed.push_back(segment);
            used = csids.empty() ? container_length : how.block.length + bits;
            continue;
        }
        for (const uint32_t csid : csids) {
            packed.back() = packed.back().with_bits(used, how.csid_length, csid);
            used += how.csid_length;
        }
    }
    return packed;
}

std::optional<std::vector<Address>> pack_replace(std::span<const Address> segments, const Compression& how) {
    std::vector<Address> packed;
    bool in_sequence = false;
    unsigned index = 0;
    for (const auto& segment : segments) {
        const auto csids = csids_of(segment, how);
        if (in_sequence && csids.size() == 1) {
            if (index == 0) {
                packed.emplace_back();
                index = container_length / how.csid_length;
            }
            index--;
            packed.back() = packed.back().with_bits(index * how.csid_length, how.csid_length, csids[0]);
        } else if (in_sequence && index == 0) {
            return std::nullopt;
        } else {
            packed.push_back(segment);
            in_sequence = csids.size() == 1;
            index = 0;
        }
    }
    return packed;
}

} // namespace

std::optional<std::vector<Address>> compress(std::span<const Address> segments, const Compression& how) {
    if (how.flavor == Csid::none)
        return std::vector(segments.begin(), segments.end());
    return how.flavor == Csid::next ? pack_next(segments, how) : pack_replace(segments, how);
}

} // namespace srv6::intent
