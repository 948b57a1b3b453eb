// SPDX-License-Identifier: Apache-2.0
#include "loader/image.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <functional>
#include <span>

#include "common/text.h"
#include "loader/jiffies.h"
#include "loader/prefixes.h"

namespace srv6::loader {
namespace {

// The least capacities of the maps.
constexpr uint32_t keyed_floor = 1024;
constexpr uint32_t sids_floor = 4096;
constexpr uint32_t ports_floor = 256;
constexpr uint32_t labels_floor = 1024;
constexpr uint32_t services_floor = 64;
constexpr uint32_t array_floor = 256;

template <typename T>
MapImage array_image(const char* name, std::span<const T> entries, uint32_t floor) {
    return {.name = name,
            .capacity = capacity_for(entries.size(), floor),
            .record_size = sizeof(T),
            .records = {reinterpret_cast<const char*>(entries.data()), entries.size_bytes()}};
}

template <typename Key, typename Value>
MapImage keyed_image(const char* name, const std::vector<std::pair<Key, Value>>& entries) {
    MapImage image{.name = name,
                   .capacity = capacity_for(entries.size(), keyed_floor),
                   .record_size = sizeof(Key) + sizeof(Value),
                   .generation_at = offsetof(Key, generation)};
    image.records.reserve(entries.size() * image.record_size);
    for (const auto& [key, value] : entries)
        image.records.append(bytes_of(key)).append(bytes_of(value));
    return image;
}

// The counterpart of table_find() in the programs.
template <typename T, typename HomeSlot>
void place(Image& image, const char* table, const char* overflow_table, const std::vector<T>& entries,
           abi::table_size size, HomeSlot home_slot) {
    std::vector<T> slots(size.mask + 1);
    std::vector<std::pair<abi::id_key, T>> overflow;
    for (const auto& entry : entries) {
        auto& slot = slots[home_slot(entry) & size.mask];
        if (slot.id == 0)
            slot = entry;
        else
            overflow.push_back({{.id = entry.id}, entry});
    }
    image.maps.push_back(array_image<T>(table, slots, 1));
    image.maps.back().is_interleaved = false;
    image.maps.push_back(keyed_image(overflow_table, overflow));
}

abi::table_size size_for(size_t entries, uint32_t floor) {
    const uint32_t capacity = capacity_for(entries, floor);
    return {.order = static_cast<__u32>(std::countr_zero(capacity)), .mask = capacity - 1};
}

abi::trie_size trie_size(uint32_t bytes) {
    constexpr uint32_t slot_size = sizeof(uint32_t);
    return {.order = static_cast<__u32>(std::countr_zero(bytes)),
            .slot_mask = bytes - slot_size,
            .place_mask = bytes - TRIE_UNIT};
}

// As records of a cache line each, which is how they are compared.
MapImage prefixes_image(std::string bytes) {
    constexpr uint32_t record_size = 64;
    constexpr uint32_t floor = 8192;
    return {.name = "prefixes",
            .capacity = capacity_for(bytes.size() / record_size, floor),
            .record_size = record_size,
            .records = std::move(bytes),
            .is_interleaved = false};
}

std::vector<abi::port> with_steering(std::vector<abi::port> ports, const PrefixTries& tries) {
    for (auto& port : ports)
        for (const uint32_t family : {0, 1})
            port.steering[family] = tries.root(abi::trie_key(abi::TRIE_STEERING, family, port.table));
    return ports;
}

std::vector<abi::sid> with_vlans(std::vector<abi::sid> sids, const PrefixTries& tries) {
    for (auto& sid : sids)
        if (sid.behavior == abi::BEHAVIOR_END_DX2V)
            sid.vlan_table = tries.root(abi::trie_key(abi::TRIE_VLANS, /*family=*/1, sid.vlan_table));
    return sids;
}

} // namespace

uint32_t capacity_for(size_t entries, uint32_t floor) {
    return std::bit_ceil(std::max<size_t>(entries, floor));
}

uint32_t home_slot_of(const abi::sid& sid, const abi::settings& settings, abi::table_size size) {
    // The upper half of an id is the number of its locator, counted from 1.
    const auto& locator = settings.locators[(sid.id >> 32) - 1];
    return abi::home_slot(locator.first_slot, sid.id, size.order, size.mask);
}

Image lay_out(const Tables& tables, Features loaded_features, uint32_t copy_bytes) {
    auto features = features_needed(tables);
    features.add(loaded_features);
    Image image{.constants = {.hz = kernel_hz(),
                              .features = features.bits(),
                              .sids = size_for(tables.sids.size(), sids_floor),
                              .ports = size_for(tables.ports.size() * 2, ports_floor),
                              .labels = size_for(tables.labels.size(), labels_floor)}};
    auto& constants = image.constants;
    auto tries = build_prefix_tries(tables.prefixes);
    image.maps.push_back(prefixes_image(std::move(tries.bytes)));
    constants.prefixes = trie_size(image.maps.back().capacity * image.maps.back().record_size);
    constants.routes = trie_size(copy_bytes);

    // Each locator's functions start in a part of the array of their own.
    auto settings = tables.settings;
    settings.tries = tries.directory;
    for (uint32_t i = 0; i < settings.locator_count; i++)
        settings.locators[i].first_slot =
            i * ((constants.sids.mask + 1) / std::bit_ceil(settings.locator_count));
    image.maps.push_back(array_image<abi::settings>("settings", {&settings, 1}, 1));

    place(image, "sids", "sid_overflow", with_vlans(tables.sids, tries), constants.sids,
          [&](const abi::sid& sid) { return home_slot_of(sid, settings, constants.sids); });
    place(image, "ports", "port_overflow", with_steering(tables.ports, tries), constants.ports,
          std::mem_fn(&abi::port::id));
    place(image, "labels", "label_overflow", tables.labels, constants.labels, std::mem_fn(&abi::label::id));
    image.maps.push_back(array_image<abi::path>("paths", tables.paths, array_floor));
    image.maps.push_back(array_image<abi::policy>("policies", tables.policies, array_floor));
    image.maps.push_back(array_image<abi::rule>("rules", tables.rules, array_floor));
    image.maps.push_back(array_image<abi::circuit>("circuits", tables.circuits, array_floor));
    image.maps.push_back(keyed_image("presences", tables.presences));
    image.maps.push_back(keyed_image("numbers", tables.numbers));
    image.maps.push_back(keyed_image("places", tables.places));
    image.maps.push_back(array_image<abi::service>("services", tables.services, services_floor));
    return image;
}

} // namespace srv6::loader
