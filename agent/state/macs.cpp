// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <chrono>

#include "agent/state/state.h"
#include "common/text.h"

namespace srv6::state {

void add_macs(yang::Node macs, const Sources& sources) {
    std::map<uint32_t, uint32_t> ageing;
    for (const auto& locator : sources.intent.locators)
        for (const auto& sid : locator.sids)
            if (sid.l2_table != 0)
                ageing[sid.l2_table] = intent::Bridge{}.ageing_seconds;
    for (const auto& [id, bridge] : sources.intent.bridges)
        ageing[id] = bridge.ageing_seconds;

    auto learned = sources.dataplane.macs();
    std::ranges::sort(learned, {}, [](const auto& each) {
        return std::pair(each.first.bridge, std::to_array(each.first.mac));
    });
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    for (const auto& [key, seen] : learned) {
        const auto age = now - std::chrono::nanoseconds(seen.seen);
        const auto& place = seen.place;
        const auto* link = place.kind == abi::PLACE_PORT ? sources.host.find(place.owner) : nullptr;
        if (age > std::chrono::seconds(ageing[key.bridge]) || (place.kind == abi::PLACE_PORT && !link))
            continue;
        const auto entry =
            macs.add_entry("mac", {std::to_string(key.bridge), mac_text(std::to_array(key.mac))});
        if (link)
            entry.set("interface", printable(link->name));
        else
            entry.set("peer", Address::from_bytes(AF_INET6, &place.address).text());
        if (place.vlan != 0)
            entry.set("vlan", place.vlan);
        entry.set("age", std::chrono::duration_cast<std::chrono::seconds>(age).count());
    }
}

} // namespace srv6::state
