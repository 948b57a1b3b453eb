// SPDX-License-Identifier: Apache-2.0
#include "loader/signals.h"

#include <algorithm>
#include <atomic>

namespace srv6::loader {
namespace {

// Another build's map may have another size.
template <typename Value>
void map_if_there(const Path& pin, std::vector<Map>& maps) {
    auto map = Map::open_if_there(pin);
    if (!map || map->value_size() != sizeof(Value))
        return;
    map->memory<Value>();
    maps.push_back(std::move(*map));
}

// A name that stays is not moved, so no packet misses it.
void write_outages(abi::outages& outages, const std::set<uint32_t>& names) {
    for (auto& slot : outages.names)
        if (slot != 0 && !names.contains(slot))
            std::atomic_ref(slot).store(0);
    for (const uint32_t name : names) {
        const auto window = std::span(outages.names).subspan(abi::outage_slot(name), OUTAGE_WINDOW);
        const auto vacant = std::ranges::find(window, 0U);
        if (vacant != window.end() && std::ranges::count(window, name) == 0)
            std::atomic_ref(*vacant).store(name);
    }
    std::atomic_ref(outages.count).store(names.size());
}

} // namespace

Signals::Signals(const Path& sets_folder) {
    for (const auto& set : list_directory(sets_folder)) {
        map_if_there<__u32>(sets_folder / set / "epoch", epochs_);
        map_if_there<abi::outages>(sets_folder / set / "outages", outages_);
        map_if_there<abi::failed_links>(sets_folder / set / "failed_links", failed_links_);
    }
}

void Signals::forget_routes() {
    for (auto& epoch : epochs_)
        std::atomic_ref(epoch.memory<__u32>().front()).fetch_add(2); // which keeps the generation
}

void Signals::set_outages(const std::set<uint32_t>& names) {
    for (auto& map : outages_)
        write_outages(map.memory<abi::outages>().front(), names);
}

void Signals::set_failed_links(std::span<const unsigned> ifindexes) {
    abi::failed_links failed{};
    std::ranges::copy(ifindexes.last(std::min<size_t>(ifindexes.size(), MAX_FAILED_LINKS)), failed.ifindexes);
    for (auto& map : failed_links_)
        map.memory<abi::failed_links>().front() = failed;
}

} // namespace srv6::loader
