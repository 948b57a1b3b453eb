#include "loader/state_maps.h"

#include <algorithm>
#include <cstring>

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
    owners.resize(capacity_for(owners.size(), 512));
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

} // namespace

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
        const auto map = Map::open(folder_ / name);
        sums.resize(std::max<size_t>(sums.size(), map.max_entries()));
        auto sum = sums.begin();
        map.for_each([&](std::string_view, std::string_view cpus) {
            for (abi::counter counter{}; !cpus.empty(); cpus.remove_prefix(sizeof counter)) {
                std::memcpy(&counter, cpus.data(), sizeof counter);
                sum->packets += counter.packets;
                sum->bytes += counter.bytes;
            }
            ++sum;
        });
    }
    return sums;
}

std::vector<std::pair<abi::mac_key, abi::learned_mac>> StateMaps::macs() const {
    std::vector<std::pair<abi::mac_key, abi::learned_mac>> found;
    for (const auto& name : pins_named("macs-"))
        Map::open(folder_ / name).for_each([&](std::string_view key, std::string_view value) {
            found.emplace_back(from_bytes<abi::mac_key>(key), from_bytes<abi::learned_mac>(value));
        });
    return found;
}

Caches StateMaps::caches() const {
    std::vector<Map> maps;
    for (const auto* map : {"proxy_caches-", "flows-", "chains-"}) {
        const auto names = pins_named(map);
        if (names.empty())
            return {};
        maps.push_back(Map::open(folder_ / names.back()));
    }
    return {std::move(maps[0]), std::move(maps[1]), std::move(maps[2])};
}

std::vector<Path> StateMaps::other_sizes(const Path& pin) const {
    const std::string own = pin.filename();
    std::vector<Path> others;
    for (const auto& name : pins_named(own.substr(0, own.rfind('-') + 1)))
        if (name != own)
            others.push_back(folder_ / name);
    return others;
}

StateMaps::Choice StateMaps::choose_exact(const Object& object, const std::string& map,
                                          uint32_t entries) const {
    return {folder_ / fmt::format("{}-{:016x}-{}", map, object.layout_fingerprint(map), entries), entries};
}

StateMaps::Choice StateMaps::choose_at_least(const Object& object, const std::string& map,
                                             uint32_t entries) const {
    for (const std::string other : other_sizes(choose_exact(object, map, entries).pin))
        entries = std::max<uint32_t>(entries, std::stoul(other.substr(other.rfind('-') + 1)));
    return choose_exact(object, map, entries);
}

StateMaps::Choices StateMaps::choose(const Object& object, const Tables& tables,
                                     const StateSlots& slots) const {
    const auto counters = capacity_for(slots.counters.owners_during_change().size(), 4096);
    const auto caches = capacity_for(slots.caches.owners_during_change().size(), 64) * INNER_PLACES;
    const auto flows = tables.flow_capacity;
    const auto chains = flows == 0 ? 0 : capacity_for(flows / flows_per_chain, 1024);
    return {{"counters", choose_at_least(object, "counters", counters)},
            {"proxy_caches", choose_at_least(object, "proxy_caches", caches)},
            {"flows", choose_exact(object, "flows", lru_size(flows))},
            {"chains", choose_exact(object, "chains", lru_size(chains))},
            {"macs", choose_at_least(object, "macs", tables.learns_macs ? mac_capacity : 1)}};
}

void StateMaps::clear_counters(const std::vector<uint32_t>& slots) {
    constexpr size_t batch = 4096;
    for (const auto& name : pins_named("counters-")) {
        auto map = Map::open(folder_ / name);
        const std::string zeros(std::min(batch, slots.size()) * map.value_size(), 0);
        const std::span all(slots.begin(), std::ranges::lower_bound(slots, map.max_entries()));
        for (size_t at = 0; at < all.size(); at += batch) {
            const auto keys = all.subspan(at, std::min(batch, all.size() - at));
            map.update({reinterpret_cast<const char*>(keys.data()), keys.size_bytes()}, zeros);
        }
    }
}

void StateMaps::prepare(const Choices& choices, const StateSlots& slots) {
    const auto open = [&](const char* map) { return Map::open(choices.at(map).pin); };
    for (const auto& old : other_sizes(choices.at("proxy_caches").pin))
        Caches::carry_by_interface(Map::open(old), open("proxy_caches"));
    for (const auto* map : {"flows", "chains"})
        for (const auto& old : other_sizes(choices.at(map).pin))
            if (choices.at(map).entries > 1)
                Caches::carry_keyed(Map::open(old), open(map));
    Caches(open("proxy_caches"), open("flows"), open("chains")).clear(slots.caches.fresh());
    clear_counters(slots.counters.fresh());
    write_owners(folder_ / counter_owners, slots.counters.owners_during_change());
    write_owners(folder_ / cache_owners, slots.caches.owners_during_change());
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
