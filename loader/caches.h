// SPDX-License-Identifier: Apache-2.0
// Reads and clears what the proxies have learned. The programs may write to it at any time.
#pragma once

#include <functional>
#include <optional>
#include <unordered_map>
#include <vector>

#include "common/abi.h"
#include "loader/layout.h"
#include "loader/map.h"

namespace srv6::loader {

class Caches {
public:
    // Holds nothing.
    Caches() = default;
    Caches(Map by_interface, Map flows, Map chains);

    // `index` is a slot's place: slot * INNER_PLACES + place.
    std::optional<abi::encap> by_interface(uint32_t index);
    void
    for_each_flow(const std::function<void(const abi::flow_key&, const abi::learned_flow&)>& visit) const;
    std::unordered_map<uint64_t, abi::encap> chains() const;

    void clear(const std::vector<uint32_t>& slots);
    // From maps of another size or layout, into ones that no program uses yet.
    static void carry_by_interface(Map from, const Translation& value, Map to);
    static void carry_keyed(const Map& from, const Translation& key, const Translation& value, Map to);

private:
    struct Maps {
        Map by_interface;
        Map flows;
        Map chains;
    };
    std::optional<Maps> maps_;
};

} // namespace srv6::loader
