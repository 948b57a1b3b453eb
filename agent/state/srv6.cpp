// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/state/state.h"
#include "common/text.h"
#include "yang/schema.h"

namespace srv6::state {
namespace {

using yang::Node;

constexpr const char* types_module = "ietf-srv6-types";

bool is_sid(const intent::Locator& locator, const Address& address, const compile::Plan& plan) {
    const uint32_t function = address.bits(locator.prefix.length, locator.function_length);
    return locator.sid(function) == address &&
           (locator.find(function) || std::ranges::any_of(plan.services, [&](const auto& service) {
                return service.has_sid && service.locator == &locator && service.sid_number == function;
            }));
}

// A loopback's /128 in the locator is usual. An address that takes a SID or a subnet from it is not.
bool conflicts(const intent::Locator& locator, const host::OwnAddress& own, const Sources& sources) {
    if (!locator.prefix.contains(own.address))
        return false;
    const auto* link = sources.host.find(own.ifindex);
    const bool is_loopback_host = own.prefix_length >= 128 && link && link->name == "lo";
    return !is_loopback_host || is_sid(locator, own.address, sources.plan);
}

template <typename IsSupported>
void add_support(Node capabilities, std::string_view list, std::string_view base, IsSupported is_supported) {
    for (const auto& identity : yang::identities_of(types_module, base))
        capabilities.add_entry(list, {identity})
            .set_flag("supported", is_supported(std::string(without_module(identity))));
}

} // namespace

void add_locators(Node srv6, const Sources& sources) {
    auto locator = sources.intent.locators.begin();
    for (const Node entry : srv6["locators"].entries("locator")) {
        entry.set("operational-status", sources.intent.is_up(*locator) ? "up" : "down");
        entry.set_flag("is-in-address-conflict",
                       std::ranges::any_of(sources.host.addresses, [&](const auto& own) {
                           return conflicts(*locator, own, sources);
                       }));
        ++locator;
    }
}

void add_capabilities(Node srv6, const intent::Msd& depths) {
    const Node capabilities = srv6.container("node-capabilities");
    add_support(capabilities, "end-behavior", "srv6-endpoint-type", intent::find_behavior);
    add_support(capabilities, "headend-behavior", "srv6-headend-type", intent::find_headend);
    add_support(capabilities, "security-rule", "srv6-security-type", [](std::string_view) { return true; });
    add_support(capabilities, "counters", "srv6-counter-type", [](std::string_view) { return true; });
    const Node msd = capabilities.container("msd");
    msd.set("max-sl", depths.segments_left);
    msd.set("max-end-pop", depths.popped);
    msd.set("max-h_encap", depths.pushed);
    msd.set("max-end_d", depths.decapsulated);
}

} // namespace srv6::state
