// SPDX-License-Identifier: Apache-2.0
#include "loader/state_maps.h"

#include <algorithm>
#include <atomic>
#include <sched.h>

#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/text.h"
#include "loader/image.h"
#include "loader/map.h"
#include "loader/object.h"

namespace srv6::loader {
namespace {

constexpr uint32_t mac_capacity = 65536;
constexpr uint32_t flows_per_chain = 64;
constexpr const char* counter_owners = "counter_owners";
constexpr const char* cache_owners = "cache_owners";

std::vector<uint64_t> read_owners(const Path& pin) {
    if (!path_exists(pin))
        return {};
    auto map = Map::open(pin);
    const auto owners = map.memory<uint64_t>();
    return {owners.begin(), owners.end()};
}

// Into a new map, so that the pin always names a whole list.
void write_owners(const Path& path, std::vector<uint64_t> owners) {
    owners.resize(capacity_for(owners.size(), /*floor=*/512));
    if (owners == read_owners(path))
        return;
    auto map = Map::create_shared_array(path.filename(), sizeof(uint64_t), owners.size());
    std::ranges::copy(owners, map.memory<uint64_t>().begin());
    pin(map.fd(), path);
}

// An LRU map evicts while each CPU still holds back a batch of free entries.
uint32_t lru_size(uint32_t wanted) {
    constexpr uint32_t batch = 128;
    return wanted == 0 ? 1 : wanted + 2 * batch * libbpf_num_possible_cpus();
}

constexpr std::array state_map_names{"counters", "proxy_caches", "flows", "chains", "macs"};

const MapLayout& own_layout(const std::string& map) {
    static const auto layouts = [] {
        const Object object(Hook::tc);
        std::map<std::string, MapLayout> all;
        for (const auto* name : state_map_names)
            all[name] = object.layout(name);
        return all;
    }();
    return layouts.at(map);
}

// NAME-FINGERPRINT-, which the pins of this build's layout start with.
std::string own_prefix(const std::string& map) {
    return fmt::format("{}-{:016x}-", map, stable_hash(own_layout(map).text()));
}

// From NAME-FINGERPRINT-ENTRIES to layout-FINGERPRINT.
std::string layout_pin(std::string_view pin) {
    return std::string("layout-").append(split(pin, '-').at(1));
}

void write_layout(const Path& path, const MapLayout& layout) {
    const auto text = layout.text();
    auto map = Map::create_shared_array("layout", sizeof(uint64_t), text.size() / sizeof(uint64_t) + 1);
    std::ranges::copy(text, map.memory<char>().begin());
    pin(map.fd(), path);
}

} // namespace

MapLayout StateMaps::layout_of(const std::string& pin) const {
    const auto name = pin.substr(0, pin.find('-'));
    if (pin.starts_with(own_prefix(name)))
        return own_layout(name);
    auto map = Map::open(folder_ / layout_pin(pin));
    const auto text = map.memory<char>();
    return MapLayout::parse({text.begin(), std::ranges::find(text, 0)});
}

StateSlots StateMaps::slots() const {
    return {Slots(read_owners(folder_ / counter_owners), FIXED_COUNTERS),
            Slots(read_owners(folder_ / cache_owners))};
}

std::vector<std::string> StateMaps::pins_named(const std::string& prefix) const {
    auto names = list_directory(folder_);
    std::erase_if(names, [&](const std::string& name) { return !name.starts_with(prefix); });
    return names;
}

// Outgrown counter maps are kept and summed: moving their counts could not be made atomic.
std::vector<abi::counter> StateMaps::counters() const {
    std::vector<abi::counter> sums(FIXED_COUNTERS);
    for (const auto& name : pins_named("counters-")) {
        auto map = Map::open(folder_ / name);
        const size_t each_cpu = map.max_entries() / libbpf_num_possible_cpus();
        sums.resize(std::max(sums.size(), each_cpu));
        const Translation translate(layout_of(name).value, own_layout("counters").value);
        const auto memory = map.memory<char>();
        for (size_t i = 0; i < map.max_entries(); i++) {
            const std::string_view bytes(&memory[i * map.value_size()], map.value_size());
            if (bytes.find_first_not_of('\0') == std::string_view::npos)
                continue;
            const auto counter = from_bytes<abi::counter>(translate(bytes));
            sums[i % each_cpu].packets += counter.packets;
            sums[i % each_cpu].bytes += counter.bytes;
        }
    }
    return sums;
}

// The programs add without atomics. So this adds to the counters of the CPU that it runs on, where no
// program can be in the middle of an addition.
void StateMaps::add_to_counters(const std::map<uint32_t, abi::counter>& additions) const {
    const auto newest = choose_at_least("counters", 0);
    if (additions.empty() || !path_exists(newest.pin))
        return;
    auto map = Map::open(newest.pin);
    const auto counters = map.memory<abi::counter>();
    for (const auto& [slot, more] : additions) {
        if (slot >= newest.entries)
            continue;
        auto& counter = counters[size_t{newest.entries} * std::max(sched_getcpu(), 0) + slot];
        std::atomic_ref(counter.packets) += more.packets;
        std::atomic_ref(counter.bytes) += more.bytes;
    }
}

std::vector<std::pair<abi::mac_key, abi::learned_mac>> StateMaps::macs() const {
    std::vector<std::pair<abi::mac_key, abi::learned_mac>> found;
    for (const auto& name : pins_named(own_prefix("macs")))
        Map::open(folder_ / name).for_each([&](std::string_view key, std::string_view value) {
            found.emplace_back(from_bytes<abi::mac_key>(key), from_bytes<abi::learned_mac>(value));
        });
    return found;
}

Caches StateMaps::caches() const {
    std::vector<Map> maps;
    for (const auto* map : {"proxy_caches", "flows", "chains"}) {
        const auto names = pins_named(own_prefix(map));
        if (names.empty())
            return {};
        maps.push_back(Map::open(folder_ / names.back()));
    }
    return {std::move(maps[0]), std::move(maps[1]), std::move(maps[2])};
}

StateMaps::Choice StateMaps::choose_exact(const std::string& map, uint32_t entries) const {
    return {folder_ / (own_prefix(map) + std::to_string(entries)), entries};
}

StateMaps::Choice StateMaps::choose_at_least(const std::string& map, uint32_t entries) const {
    for (const auto& other : pins_named(map + "-"))
        entries = std::max(entries, parse_number<uint32_t>(split(other, '-').back()).value_or(0));
    return choose_exact(map, entries);
}

StateMaps::Choices StateMaps::choose(const Tables& tables, const StateSlots& slots) const {
    const auto counters = capacity_for(slots.counters.owners_during_change().size(), /*floor=*/4096);
    const auto caches = capacity_for(slots.caches.owners_during_change().size(), /*floor=*/64) * INNER_PLACES;
    const auto flows = tables.flow_capacity;
    const auto chains = flows == 0 ? 0 : capacity_for(flows / flows_per_chain, /*floor=*/1024);
    return {{"counters", choose_at_least("counters", counters)},
            {"proxy_caches", choose_at_least("proxy_caches", caches)},
            {"flows", choose_exact("flows", lru_size(flows))},
            {"chains", choose_exact("chains", lru_size(chains))},
            {"macs", choose_at_least("macs", tables.learns_macs ? mac_capacity : 1)}};
}

void StateMaps::clear_counters(const std::vector<uint32_t>& slots) {
    if (slots.empty())
        return;
    for (const auto& name : pins_named("counters-")) {
        auto map = Map::open(folder_ / name);
        const size_t each_cpu = map.max_entries() / libbpf_num_possible_cpus();
        for (size_t first = 0; first < map.max_entries(); first += each_cpu)
            for (const uint32_t slot : slots)
                if (slot < each_cpu)
                    std::ranges::fill(
                        map.memory<char>().subspan((first + slot) * map.value_size(), map.value_size()), 0);
    }
}

void StateMaps::carry(const std::string& map, const Choice& into) const {
    for (const auto& name : pins_named(map + "-")) {
        if (folder_ / name == into.pin || map == "counters" || into.entries == 1)
            continue;
        const auto from = layout_of(name);
        const Translation value(from.value, own_layout(map).value);
        if (map == "proxy_caches")
            Caches::carry_by_interface(Map::open(folder_ / name), value, Map::open(into.pin));
        else
            Caches::carry_keyed(Map::open(folder_ / name), {from.key, own_layout(map).key}, value,
                                Map::open(into.pin));
    }
}

void StateMaps::describe(const Choices& choices) {
    for (const auto& [map, choice] : choices)
        if (const auto path = folder_ / layout_pin(choice.pin.filename().native()); !path_exists(path))
            write_layout(path, own_layout(map));
}

void StateMaps::prepare(const Choices& choices, const StateSlots& slots) {
    const auto open = [&](const char* map) { return Map::open(choices.at(map).pin); };
    for (const auto& [map, choice] : choices)
        carry(map, choice);
    Caches(open("proxy_caches"), open("flows"), open("chains")).clear(slots.caches.fresh());
    clear_counters(slots.counters.fresh());
    write_owners(folder_ / counter_owners, slots.counters.owners_during_change());
    write_owners(folder_ / cache_owners, slots.caches.owners_during_change());
}

bool StateMaps::reassign_counters(const Slots& counters, const std::vector<uint32_t>& changed) {
    auto owners = Map::open(folder_ / counter_owners);
    const auto& wanted = counters.owners_during_change();
    if (wanted.size() > owners.max_entries() || !path_exists(choose_at_least("counters", wanted.size()).pin))
        return false;
    clear_counters(changed);
    for (const uint32_t slot : changed)
        owners.memory<uint64_t>()[slot] = wanted[slot];
    return true;
}

void StateMaps::finish(const Choices& choices, const StateSlots& slots) {
    write_owners(folder_ / counter_owners, slots.counters.owners_after_change());
    write_owners(folder_ / cache_owners, slots.caches.owners_after_change());
    for (const auto& [map, choice] : choices)
        for (const auto& name : pins_named(map + "-"))
            if (map != "counters" && folder_ / name != choice.pin)
                remove_tree(folder_ / name);
}

} // namespace srv6::loader
