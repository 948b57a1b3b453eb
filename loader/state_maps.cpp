#include "loader/state_maps.h"

#include <algorithm>
#include <atomic>
#include <cstring>

#include <fmt/core.h>

#include "common/text.h"
#include "loader/image.h"
#include "loader/map.h"
#include "loader/object.h"

namespace srv6::loader {
namespace {

constexpr uint32_t mac_capacity = 65536;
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

// The programs may write to either map meanwhile, so this follows their protocol (proxy_cache.h).
void copy_cache(abi::proxy_cache& from, abi::proxy_cache& to) {
    std::atomic_ref sequence(from.sequence);
    if (to.sequence != 0)
        return;
    for (int attempt = 0; attempt < 1000; attempt++) {
        const auto before = sequence.load();
        const abi::proxy_cache copy = from;
        std::atomic_thread_fence(std::memory_order_acquire);
        if (before % 2 == 0 && sequence.load() == before) {
            to = copy;
            return;
        }
    }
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

StateMaps::Choice StateMaps::choose_one(const Object& object, const std::string& map,
                                        uint32_t entries) const {
    const auto prefix = fmt::format("{}-{:016x}-", map, object.layout_fingerprint(map));
    for (const auto& name : pins_named(prefix))
        entries = std::max<uint32_t>(entries, std::stoul(name.substr(prefix.size())));
    return {folder_ / (prefix + std::to_string(entries)), entries};
}

StateMaps::Choices StateMaps::choose(const Object& object, const Tables& tables,
                                     const StateSlots& slots) const {
    const auto counters = capacity_for(slots.counters.owners_during_change().size(), 4096);
    const auto caches = capacity_for(slots.caches.owners_during_change().size(), 64) * abi::INNER_TYPES;
    return {{"counters", choose_one(object, "counters", counters)},
            {"proxy_caches", choose_one(object, "proxy_caches", caches)},
            {"macs", choose_one(object, "macs", tables.learns_macs ? mac_capacity : 1)}};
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

void StateMaps::prepare_caches(const Path& pin, const std::vector<uint32_t>& fresh) {
    auto map = Map::open(pin);
    const auto caches = map.memory<abi::proxy_cache>();
    const std::string name = pin.filename();
    for (const auto& outgrown : pins_named(name.substr(0, name.rfind('-') + 1))) {
        if (outgrown == name)
            continue;
        auto old_map = Map::open(folder_ / outgrown);
        auto to = caches.begin();
        for (auto& from : old_map.memory<abi::proxy_cache>())
            copy_cache(from, *to++);
    }
    for (const size_t slot : fresh) {
        for (auto& cache : caches.subspan(slot * abi::INNER_TYPES, abi::INNER_TYPES)) {
            cache.restore.len = 0;
            std::atomic_ref(cache.sequence).fetch_add(2); // so that the CPUs drop their copies
        }
    }
}

void StateMaps::prepare(const Choices& choices, const StateSlots& slots) {
    clear_counters(slots.counters.fresh());
    prepare_caches(choices.at("proxy_caches").pin, slots.caches.fresh());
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
