// SPDX-License-Identifier: Apache-2.0
#include <fmt/core.h>

#include "agent/topology/document.h"

namespace srv6::topology {

LabelBlock read_block(yang::Node parent, std::string_view name, yang::Problems& problems) {
    LabelBlock block;
    for (const auto entry : parent.entries(name)) {
        const LabelRange range{entry["lower-bound"].number(), entry["upper-bound"].number()};
        if (range.first < first_free_label)
            problems.add(entry["lower-bound"], fmt::format("label {} is reserved", range.first),
                         "start at 16 or above");
        else if (range.last > last_label)
            problems.add(entry["upper-bound"],
                         fmt::format("{} does not fit in a label's 20 bits", range.last),
                         fmt::format("end at {} or below", last_label));
        else if (range.first > range.last)
            problems.add(entry["upper-bound"], "the range ends before it starts", "swap its bounds");
        else if (block.ranges.size() == max_label_ranges)
            problems.add(entry, fmt::format("there are more ranges than the limit of {}", max_label_ranges),
                         "merge some");
        else
            block.ranges.push_back(range);
    }
    if (block.ranges.size() != parent.entries(name).size())
        problems.mark_incomplete(parent);
    return block;
}

LastHop read_last_hop(yang::Node entry) {
    const auto name = entry["last-hop-behavior"].text();
    if (name == "no-php")
        return LastHop::no_php;
    if (name == "explicit-null")
        return LastHop::explicit_null;
    return LastHop::php;
}

std::vector<PrefixSid> read_prefix_sids(yang::Node entry, yang::Node prefix, yang::Problems& problems) {
    const bool is_strict = entry["algorithm"].identity().ends_with("strict-spf");
    PrefixSid sid{.algorithm = is_strict ? strict_spf : uint8_t{0},
                  .value = entry["start-sid"].number(),
                  .is_absolute = entry["value-type"].text() == "absolute",
                  .is_local = entry["is-local"].is_true(),
                  .is_node = entry["is-node"].is_true(),
                  .last_hop = read_last_hop(entry)};
    const uint32_t count = entry["range"].number(1);
    const uint64_t last = uint64_t{sid.value} + count - 1;
    std::vector<PrefixSid> sids;
    if (!entry["start-sid"])
        return sids;
    if (count == 0) {
        problems.add(entry["range"], "a range of 0 maps nothing", "use 1 or more");
    } else if (sid.is_absolute && sid.value < first_free_label) {
        problems.add(entry["start-sid"], fmt::format("label {} is reserved", sid.value), "use 16 or above");
    } else if (last > last_label) {
        problems.add(entry["start-sid"], fmt::format("{} does not fit in a label's 20 bits", last),
                     "lower start-sid or range");
    } else {
        for (auto next = Prefix::parse(prefix.text()); next && sids.size() < count; next = next->next()) {
            sid.prefix = *next;
            sids.push_back(sid);
            sid.value++;
        }
        if (sids.size() < count && entry["range"])
            problems.add(entry["range"], fmt::format("only {} prefixes are left from here on", sids.size()),
                         "shorten the range");
    }
    return sids;
}

} // namespace srv6::topology
