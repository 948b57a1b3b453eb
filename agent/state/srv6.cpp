#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/state/state.h"
#include "yang/schema.h"

namespace srv6::state {
namespace {

using yang::Node;

constexpr const char* types_module = "ietf-srv6-types";

std::string qualified(std::string_view identity) {
    return std::string(types_module).append(":").append(identity);
}

bool is_sid(const intent::Locator& locator, const Address& address, const compile::Plan& plan) {
    const uint32_t function = address.bits(locator.prefix.length, locator.function_length);
    return locator.sid(function) == address &&
           (locator.find(function) || std::ranges::any_of(plan.services, [&](const auto& service) {
                return service.has_sid && service.locator == &locator && service.function == function;
            }));
}

struct SidFacts {
    const intent::Locator& locator;
    uint32_t function;
    const intent::Behavior& behavior;
    bool is_allocated;
    bool is_installed;
    abi::counter counter;
};

Node add_sid(Node local_sids, const SidFacts& facts) {
    const Node entry = local_sids.add_entry("local-sid", {facts.locator.sid(facts.function).text() + "/128"});
    entry.set("locator", facts.locator.name);
    entry.set("end-behavior-type", qualified(facts.behavior.identity));
    entry.set("alloc-type", facts.is_allocated ? "Dynamic" : "Explicit");
    entry.container("forwarding").set_flag("is-installed", facts.is_installed);
    set_counter(entry.container("counters").container("cnt-1"), facts.counter, "in-pkts", "in-octets");
    return entry;
}

void add_forwarding(Node forwarding, const intent::Sid& sid) {
    if (sid.table4 != 0)
        forwarding.set("lookup-table-ipv4", sid.table4);
    if (sid.table6 != 0)
        forwarding.set("lookup-table-ipv6", sid.table6);
    if (!sid.paths.empty())
        forwarding.set("next-hop-type", "ipv6");
    for (const auto& path : sid.paths) {
        const Node l3 =
            forwarding.container("paths").add_entry("path", {std::to_string(path.index)}).container("l3");
        if (!path.interface.empty())
            l3.set("interface", path.interface);
        if (path.next_hop)
            l3.set("next-hop", path.next_hop->text());
        l3.set("weight", path.weight);
    }
}

template <typename IsSupported>
void add_support(Node capabilities, std::string_view list, std::string_view base, IsSupported is_supported) {
    for (const auto& identity : yang::identities_of(types_module, base))
        capabilities.add_entry(list, {identity})
            .set_flag("supported", is_supported(identity.substr(identity.find(':') + 1)));
}

} // namespace

void add_locators(Node srv6, const Sources& sources) {
    auto locator = sources.intent.locators.begin();
    for (const Node entry : srv6["locators"].entries("locator")) {
        entry.set("operational-status", sources.intent.is_up(*locator) ? "up" : "down");
        entry.set_flag("is-in-address-conflict",
                       std::ranges::any_of(sources.host.addresses, [&](const auto& own) {
                           return is_sid(*locator, own.address, sources.plan);
                       }));
        ++locator;
    }
}

void add_local_sids(Node srv6, const Sources& sources) {
    const Node local_sids = srv6.container("local-sids");
    set_counter(local_sids.container("counters").container("cnt-3"),
                sources.counters.at(abi::DROP_UNKNOWN_SID), "in-pkts", "in-octets");

    for (const auto& locator : sources.intent.locators) {
        for (const auto& sid : locator.sids) {
            const Node entry = add_sid(local_sids, {locator, sid.function, *sid.behavior, false,
                                                    sources.is_loaded && sources.intent.is_up(locator),
                                                    sources.counters.of(compile::sid_owner(locator, sid))});
            entry.add_entry("owner", {"srv6ctl:static", "config"}).set_flag("is-winner", true);
            add_forwarding(entry["forwarding"], sid);
        }
    }
    for (size_t i = 0; i < sources.plan.services.size(); i++) {
        const auto& service = sources.intent.services[i];
        const auto& plan = sources.plan.services[i];
        if (!plan.has_sid)
            continue;
        const Node entry = add_sid(local_sids, {*plan.locator, plan.function, *service.behavior,
                                                !service.function, sources.is_loaded,
                                                sources.counters.of(compile::service_owner(service, "in"))});
        entry.add_entry("owner", {qualified("service-function"), service.name}).set_flag("is-winner", true);
        entry["forwarding"].set("next-hop-type", "l2");
        entry["forwarding"]
            .container("paths")
            .add_entry("path", {"1"})
            .container("l2")
            .set("interface", service.out_interface);
    }
}

void add_capabilities(Node srv6) {
    // The longest SRH that the format allows. Only pushing is limited by this dataplane.
    constexpr unsigned srh_segments = 127;
    const Node capabilities = srv6.container("node-capabilities");
    add_support(capabilities, "end-behavior", "srv6-endpoint-type", intent::find_behavior);
    add_support(capabilities, "headend-behavior", "srv6-headend-type", intent::find_headend);
    add_support(capabilities, "security-rule", "srv6-security-type", [](std::string_view) { return false; });
    add_support(capabilities, "counters", "srv6-counter-type", [](std::string_view) { return true; });
    const Node msd = capabilities.container("msd");
    msd.set("max-sl", srh_segments);
    msd.set("max-end-pop", 0);
    msd.set("max-h_encap", MAX_SEGMENTS);
    msd.set("max-end_d", srh_segments);
}

} // namespace srv6::state
