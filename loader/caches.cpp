#include "loader/caches.h"

#include <atomic>
#include <set>

#include "common/text.h"

namespace srv6::loader {
namespace {

// Follows the programs' protocol (chain_cache.h). Empty if their writing never pauses.
abi::proxy_cache read_whole(abi::proxy_cache& cache) {
    std::atomic_ref sequence(cache.sequence);
    for (int attempt = 0; attempt < 1000; attempt++) {
        const auto before = sequence.load();
        const abi::proxy_cache copy = cache;
        std::atomic_thread_fence(std::memory_order_acquire);
        if (before % 2 == 0 && sequence.load() == before)
            return copy;
    }
    return {};
}

} // namespace

Caches::Caches(Map by_interface, Map flows, Map chains)
    : maps_({std::move(by_interface), std::move(flows), std::move(chains)}) {}

std::optional<abi::encap> Caches::by_interface(uint32_t index) {
    if (!maps_ || index >= maps_->by_interface.max_entries())
        return std::nullopt;
    const auto headers = read_whole(maps_->by_interface.memory<abi::proxy_cache>()[index]).chain.restore;
    return headers.len == 0 ? std::nullopt : std::optional(headers);
}

void Caches::for_each_flow(
    const std::function<void(const abi::flow_key&, const abi::learned_flow&)>& visit) const {
    if (maps_)
        maps_->flows.for_each([&](std::string_view key, std::string_view value) {
            visit(from_bytes<abi::flow_key>(key), from_bytes<abi::learned_flow>(value));
        });
}

std::unordered_map<uint64_t, abi::encap> Caches::chains() const {
    std::unordered_map<uint64_t, abi::encap> found;
    if (maps_)
        maps_->chains.for_each([&](std::string_view key, std::string_view value) {
            found[from_bytes<uint64_t>(key)] = from_bytes<abi::chain>(value).restore;
        });
    return found;
}

// Chains that no flow names are never read, and make room by themselves.
void Caches::clear(const std::vector<uint32_t>& slots) {
    if (!maps_ || slots.empty())
        return;
    const auto caches = maps_->by_interface.memory<abi::proxy_cache>();
    for (const size_t slot : slots) {
        for (auto& cache : caches.subspan(slot * INNER_PLACES, INNER_PLACES)) {
            cache.chain.restore.len = 0;
            std::atomic_ref(cache.sequence).fetch_add(2); // so that the CPUs drop their copies
        }
    }
    const std::set cleared(slots.begin(), slots.end());
    std::string keys;
    for_each_flow([&](const abi::flow_key& key, const abi::learned_flow&) {
        if (cleared.contains(key.cache / INNER_PLACES))
            keys += bytes_of(key);
    });
    maps_->flows.erase(keys);
}

void Caches::carry_by_interface(Map from, Map to) {
    auto target = to.memory<abi::proxy_cache>().begin();
    for (auto& cache : from.memory<abi::proxy_cache>()) {
        if (target->sequence == 0) // or a change that was cut short has put it to use
            *target = read_whole(cache);
        ++target;
    }
}

void Caches::carry_keyed(const Map& from, Map to) {
    std::string keys;
    std::string values;
    from.for_each([&](std::string_view key, std::string_view value) {
        keys += key;
        values += value;
    });
    to.update(keys, values);
}

} // namespace srv6::loader
