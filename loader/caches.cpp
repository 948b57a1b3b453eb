// SPDX-License-Identifier: Apache-2.0
#include "loader/caches.h"

#include <atomic>
#include <set>

#include "common/text.h"

namespace srv6::loader {
namespace {

// Follows the programs' protocol (chain_cache.h): a copy is whole if its sequence is even, and a second
// copy equals it. Returns an empty entry if the programs never pause in their writing.
template <typename Read>
abi::proxy_cache read_whole(Read read) {
    constexpr int most_attempts = 1000;
    for (int attempt = 0; attempt < most_attempts; attempt++) {
        const abi::proxy_cache copy = read();
        std::atomic_thread_fence(std::memory_order_acquire);
        if (copy.sequence % 2 == 0 && bytes_of(read()) == bytes_of(copy))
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
    const auto headers =
        read_whole([&] { return maps_->by_interface.memory<abi::proxy_cache>()[index]; }).chain.restore;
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

void Caches::carry_by_interface(Map from, const Translation& value, Map to) {
    const auto targets = to.memory<abi::proxy_cache>();
    for (size_t i = 0; i < std::min<size_t>(from.max_entries(), targets.size()); i++) {
        const std::string_view live(&from.memory<char>()[i * from.value_size()], from.value_size());
        // An entry that is in use already, after a change that was cut short, is newer than the old map's.
        if (targets[i].sequence == 0)
            targets[i] = read_whole([&] { return from_bytes<abi::proxy_cache>(value(live)); });
    }
}

void Caches::carry_keyed(const Map& from, const Translation& key, const Translation& value, Map to) {
    std::string keys;
    std::string values;
    from.for_each([&](std::string_view old_key, std::string_view old_value) {
        keys += key(old_key);
        values += value(old_value);
    });
    to.update(keys, values);
}

} // namespace srv6::loader
