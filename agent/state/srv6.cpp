#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/compile/paths.h"
#include "agent/isis/learned.h"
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

// A loopback's /128 in the locator is usual. An address that takes a SID or a subnet from it is not.
bool conflicts(const intent::Locator& locator, const host::OwnAddress& own, const Sources& sources) {
    const auto* link = sources.host.find(own.ifindex);
    return locator.prefix.contains(own.address) && (own.prefix_length < 128 || !link || link->name != "lo" ||
                                                    is_sid(locator, own.address, sources.plan));
}

class SidList {
public:
    SidList(Node local_sids, const Sources& sources) : list_(local_sids), sources_(sources) {}

    void add_locator(const intent::Locator& locator) {
        const bool is_advertised = std::ranges::any_of(sources_.plan.learned_sids, [&](const auto& each) {
            return each.locator == &locator && each.is_locator();
        });
        if (locator.csid == intent::Csid::next)
            add_owner(add_sid(locator.prefix, locator, intent::locator_behavior(),
                              sources_.counters.of(compile::locator_owner(locator))),
                      is_advertised ? qualified("isis") : "srv6ctl:static",
                      is_advertised ? sources_.host.isis.learned->instance : "config");
        for (const auto& sid : locator.sids) {
            const Node entry = add_sid({locator.sid(sid.function), 128}, locator, *sid.behavior,
                                       sources_.counters.of(compile::sid_owner(locator, sid)));
            const auto policy = sid.policy ? sources_.intent.policies[*sid.policy].name : "";
            add_owner(entry, sid.is_policys ? qualified("sr-policy") : "srv6ctl:static",
                      sid.is_policys ? policy : "config");
            if (sid.policy)
                entry["forwarding"].set("policy", policy);
            add_forwarding(entry["forwarding"], sid);
        }
    }

    void add_service(const intent::Service& service, const compile::ServicePlan& plan) {
        const auto sent = sources_.counters.of(compile::service_owner(service, "in"));
        const auto bypassed = sources_.counters.of(compile::service_owner(service, "bypassed"));
        const Node entry =
            add_sid({plan.locator->sid(plan.function), 128}, *plan.locator, *service.behavior,
                    {.packets = sent.packets + bypassed.packets, .bytes = sent.bytes + bypassed.bytes},
                    !service.function);
        add_owner(entry, qualified("service-function"), service.name);
        entry["forwarding"].set("next-hop-type", "l2");
        const Node paths = entry["forwarding"].container("paths");
        for (int index = 1; const auto& instance : service.instances) {
            const Node path = paths.add_entry("path", {std::to_string(index++)});
            path.container("l2").set("interface", instance.out_interface);
            path.set_flag("active", std::ranges::count(plan.serving, &instance) > 0);
        }
    }

    void add_learned(const compile::LearnedSid& learned, const std::string& instance) {
        if (learned.winner)
            return add_loser(learned.address(), "isis", instance);
        if (learned.is_locator())
            return;
        const auto owner = compile::sid_owner(*learned.locator, learned.sid);
        const Node entry =
            add_sid({learned.address(), 128}, *learned.locator, *learned.sid.behavior,
                    sources_.counters.of(owner), true, sources_.counters.slots.find(owner).has_value());
        add_owner(entry, qualified("isis"), instance);
        add_forwarding(entry["forwarding"], learned.sid);
    }

    void add_loser(const Address& address, std::string_view type, const std::string& instance) {
        const auto sid = Prefix{address, 128}.text();
        for (const Node entry : list_.entries("local-sid"))
            if (entry["sid"].text() == sid)
                add_owner(entry, qualified(type), instance, false);
    }

private:
    static void add_owner(Node entry, const std::string& type, const std::string& instance,
                          bool is_winner = true) {
        entry.add_entry("owner", {type, instance}).set_flag("is-winner", is_winner);
    }

    Node add_sid(const Prefix& sid, const intent::Locator& locator, const intent::Behavior& behavior,
                 abi::counter counter, bool is_allocated = false, bool is_known = true) {
        const Node entry = list_.add_entry("local-sid", {sid.text()});
        entry.set("locator", locator.name);
        entry.set("end-behavior-type", qualified(behavior.identity));
        entry.set("alloc-type", is_allocated ? "Dynamic" : "Explicit");
        entry.container("forwarding")
            .set_flag("is-installed", is_known && sources_.is_loaded && sources_.intent.is_up(locator));
        set_counter(entry.container("counters").container("cnt-1"), counter, "in-pkts", "in-octets");
        return entry;
    }

    static void add_l3_path(Node entry, const intent::Path& path, const std::vector<compile::Share>& shares) {
        const Node l3 = entry.container("l3");
        if (!path.interface.empty())
            l3.set("interface", path.interface);
        if (path.next_hop)
            l3.set("next-hop", path.next_hop->text());
        l3.set("weight", path.weight);
        l3.set("role", path.role == intent::Role::primary  ? "PRIMARY"
                       : path.role == intent::Role::backup ? "BACKUP"
                                                           : "PRIMARY_AND_BACKUP");
        if (path.backup)
            l3.set("backup-path-index", *path.backup);
        for (const auto& segment : path.segments)
            entry.add_entry("out-sid", {Prefix{segment, 128}.text()});
        for (const Label label : path.labels)
            entry.add_entry("out-label",
                            {label >= first_free_label     ? std::to_string(label)
                             : label == ipv4_explicit_null ? "ietf-routing-types:ipv4-explicit-null-label"
                                                           : "ietf-routing-types:ipv6-explicit-null-label"});
        entry.set_flag("active", std::ranges::count(shares, &path, &compile::Share::path) > 0);
    }

    void add_forwarding(Node forwarding, const intent::Sid& sid) const {
        for (const auto& [leaf, table] : {std::pair{"lookup-table-ipv4", sid.table4},
                                          {"lookup-table-ipv6", sid.table6},
                                          {"lookup-table-l2", sid.l2_table}})
            if (table != 0)
                forwarding.set(leaf, table);
        if (sid.paths.empty())
            return;
        const bool is_l2 = sid.l2_table != 0 || sid.behavior->code == abi::BEHAVIOR_END_DX2;
        forwarding.set("next-hop-type", is_l2                                        ? "l2"
                                        : sid.behavior->flags == abi::SID_TAKES_IPV4 ? "ipv4"
                                                                                     : "ipv6");
        const auto shares = compile::share_flows(sid, sources_.intent, sources_.host);
        for (const auto& path : sid.paths) {
            const Node entry = forwarding.container("paths").add_entry("path", {std::to_string(path.index)});
            if (is_l2)
                entry.container("l2").set("interface", path.interface);
            else
                add_l3_path(entry, path, shares);
        }
    }

    Node list_;
    const Sources& sources_;
};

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
                           return conflicts(*locator, own, sources);
                       }));
        ++locator;
    }
}

void add_local_sids(Node srv6, const Sources& sources) {
    const Node local_sids = srv6.container("local-sids");
    set_counter(local_sids.container("counters").container("cnt-3"),
                sources.counters.at(abi::DROP_UNKNOWN_SID), "in-pkts", "in-octets");

    SidList list(local_sids, sources);
    for (const auto& locator : sources.intent.locators)
        list.add_locator(locator);
    const auto& services = sources.intent.services;
    for (size_t i = 0; i < services.size(); i++)
        if (sources.plan.services[i].sid())
            list.add_service(services[i], sources.plan.services[i]);
    for (size_t i = 0; i < services.size(); i++)
        if (sources.plan.services[i].winner)
            list.add_loser(sources.plan.services[i].locator->sid(sources.plan.services[i].function),
                           "service-function", services[i].name);
    for (const auto& learned : sources.plan.learned_sids)
        list.add_learned(learned, sources.host.isis.learned->instance);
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
