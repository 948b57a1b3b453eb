// SPDX-License-Identifier: Apache-2.0
// The list local-sid of ietf-srv6-base, written as RFC 7951 text: see yang::LongLists.
#include <algorithm>

#include <fmt/compile.h>
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "agent/compile/owners.h"
#include "agent/compile/paths.h"
#include "agent/isis/learned.h"
#include "agent/state/state.h"

namespace srv6::state {
namespace {

std::string json_string(const std::string& text) {
    return nlohmann::json(text).dump();
}

std::string owner_entry(std::string_view type, const std::string& instance, bool is_winner = true) {
    return fmt::format(R"({{"type":"{}:{}","instance":{},"is-winner":{}}})",
                       type == "static" ? "srv6ctl" : "ietf-srv6-types", type, json_string(instance),
                       is_winner);
}

// For a list that is left out while it is empty.
std::string list_member(std::string_view name, const std::vector<std::string>& entries) {
    return entries.empty() ? "" : fmt::format(R"(,"{}":[{}])", name, fmt::join(entries, ","));
}

std::string l2_path(int index, const std::string& interface, std::string_view more = "") {
    return fmt::format(R"({{"path-index":{},"l2":{{"interface":{}}}{}}})", index, json_string(interface),
                       more);
}

std::string l3_path(const intent::Path& path, bool is_active) {
    std::vector<std::string> segments;
    for (const auto& segment : path.segments)
        segments.push_back(fmt::format(R"({{"sid":"{}/128"}})", segment.text()));
    std::vector<std::string> labels;
    for (const Label label : path.labels)
        labels.push_back(label >= first_free_label
                             ? fmt::format(R"({{"label":{}}})", label)
                             : fmt::format(R"({{"label":"ietf-routing-types:ipv{}-explicit-null-label"}})",
                                           label == ipv4_explicit_null ? 4 : 6));
    return fmt::format(
        R"({{"path-index":{},"l3":{{{}{}"weight":{},"role":"{}"{}}}{}{},"srv6ctl:active":{}}})", path.index,
        path.interface.empty() ? "" : fmt::format(R"("interface":{},)", json_string(path.interface)),
        path.next_hop ? fmt::format(R"("next-hop":"{}",)", path.next_hop->text()) : "", path.weight,
        path.role == intent::Role::primary  ? "PRIMARY"
        : path.role == intent::Role::backup ? "BACKUP"
                                            : "PRIMARY_AND_BACKUP",
        path.backup ? fmt::format(R"(,"backup-path-index":{})", *path.backup) : "",
        list_member("out-sid", segments), list_member("out-label", labels), is_active);
}

std::string paths_members(std::string_view type, const std::vector<std::string>& paths) {
    return paths.empty()
               ? ""
               : fmt::format(R"(,"next-hop-type":"{}","paths":{{"path":[{}]}})", type, fmt::join(paths, ","));
}

class SidList {
public:
    explicit SidList(const Sources& sources) : sources_(sources) {
        const auto& plan = sources.plan;
        for (size_t i = 0; i < plan.services.size(); i++)
            if (const auto& service = plan.services[i]; service.winner && service.locator)
                losers_[service.locator->sid(service.function)] +=
                    ',' + owner_entry("service-function", sources.intent.services[i].name, false);
        for (const auto& learned : plan.learned_sids)
            if (learned.winner)
                losers_[learned.address()] += ',' + owner_entry("isis", isis_instance(), false);
    }

    std::string text() && {
        for (const auto& locator : sources_.intent.locators)
            add_locator(locator);
        for (size_t i = 0; i < sources_.intent.services.size(); i++)
            if (sources_.plan.services[i].sid())
                add_service(sources_.intent.services[i], sources_.plan.services[i]);
        for (const auto& learned : sources_.plan.learned_sids)
            if (!learned.winner && !learned.is_locator())
                add_learned(learned);
        return std::move(text_);
    }

private:
    struct Entry {
        Prefix sid;
        const intent::Behavior* behavior;
        std::string_view owner;
        abi::counter counter;
        std::string forwarding;
        bool is_allocated = false;
        bool is_known = true;
    };

    const std::string& isis_instance() const { return sources_.host.isis.learned->instance; }

    void add(const intent::Locator& locator, const Entry& entry) {
        const auto losers = entry.sid.length == 128 ? losers_.find(entry.sid.address) : losers_.end();
        if (std::exchange(locator_, &locator) != &locator)
            locator_name_ = json_string(locator.name);
        text_ += fmt::format(
            FMT_COMPILE(
                R"({}{{"sid":"{}","locator":{},"end-behavior-type":"ietf-srv6-types:{}","alloc-type":"{}",)"
                R"("owner":[{}{}],"forwarding":{{"is-installed":{}{}}},)"
                R"("counters":{{"cnt-1":{{"in-pkts":"{}","in-octets":"{}"}}}}}})"),
            text_.empty() ? "" : ",", entry.sid.text(), locator_name_, entry.behavior->identity,
            entry.is_allocated ? "Dynamic" : "Explicit", entry.owner,
            losers == losers_.end() ? "" : losers->second,
            entry.is_known && sources_.is_loaded && sources_.intent.is_up(locator), entry.forwarding,
            entry.counter.packets, entry.counter.bytes);
    }

    void add_locator(const intent::Locator& locator) {
        const auto by_config = owner_entry("static", "config");
        const bool is_advertised = std::ranges::any_of(sources_.plan.learned_sids, [&](const auto& each) {
            return each.locator == &locator && each.is_locator();
        });
        if (locator.csid == intent::Csid::next)
            add(locator, {locator.prefix, &intent::locator_behavior(),
                          is_advertised ? owner_entry("isis", isis_instance()) : by_config,
                          sources_.counters.of(compile::locator_owner(locator))});
        for (const auto& sid : locator.sids) {
            const auto by_policy = sid.is_policys && sid.policy
                                       ? owner_entry("sr-policy", sources_.intent.policies[*sid.policy].name)
                                       : "";
            add(locator, {{locator.sid(sid.function), 128},
                          sid.behavior,
                          sid.is_policys ? by_policy : by_config,
                          sources_.counters.of(compile::sid_owner(locator, sid)),
                          forwarding_of(sid)});
        }
    }

    void add_service(const intent::Service& service, const compile::ServicePlan& plan) {
        const auto sent = sources_.counters.of(compile::service_owner(service, "in"));
        const auto bypassed = sources_.counters.of(compile::service_owner(service, "bypassed"));
        std::vector<std::string> paths;
        for (int index = 1; const auto& instance : service.instances)
            paths.push_back(l2_path(
                index++, instance.out_interface,
                fmt::format(R"(,"srv6ctl:active":{})", std::ranges::count(plan.serving, &instance) > 0)));
        add(*plan.locator,
            {{plan.locator->sid(plan.function), 128},
             service.behavior,
             owner_entry("service-function", service.name),
             {.packets = sent.packets + bypassed.packets, .bytes = sent.bytes + bypassed.bytes},
             paths_members("l2", paths),
             !service.function});
    }

    void add_learned(const compile::LearnedSid& learned) {
        const auto owner = compile::sid_owner(*learned.locator, learned.sid);
        add(*learned.locator, {{learned.address(), 128},
                               learned.sid.behavior,
                               owner_entry("isis", isis_instance()),
                               sources_.counters.of(owner),
                               forwarding_of(learned.sid),
                               true,
                               sources_.counters.slots.find(owner).has_value()});
    }

    std::string forwarding_of(const intent::Sid& sid) const {
        const bool is_l2 = sid.l2_table != 0 || sid.behavior->code == abi::BEHAVIOR_END_DX2;
        std::vector<std::string> paths;
        if (!sid.paths.empty()) {
            const auto shares = compile::share_flows(sid, sources_.intent, sources_.host);
            for (const auto& path : sid.paths)
                paths.push_back(
                    is_l2 ? l2_path(path.index, path.interface)
                          : l3_path(path, std::ranges::count(shares, &path, &compile::Share::path) > 0));
        }
        auto members = paths_members(is_l2                                        ? "l2"
                                     : sid.behavior->flags == abi::SID_TAKES_IPV4 ? "ipv4"
                                                                                  : "ipv6",
                                     paths);
        for (const auto& [kind, table] :
             {std::pair{"ipv4", sid.table4}, {"ipv6", sid.table6}, {"l2", sid.l2_table}})
            if (table != 0)
                members += fmt::format(R"(,"srv6ctl:lookup-table-{}":{})", kind, table);
        if (sid.policy)
            members += R"(,"srv6ctl:policy":)" + json_string(sources_.intent.policies[*sid.policy].name);
        return members;
    }

    const Sources& sources_;
    std::map<Address, std::string> losers_;
    const intent::Locator* locator_ = nullptr;
    std::string locator_name_;
    std::string text_;
};

} // namespace

void add_local_sids(yang::Node srv6, const Sources& sources, yang::LongLists* long_lists) {
    const auto local_sids = srv6.container("local-sids");
    set_counter(local_sids.container("counters").container("cnt-3"),
                sources.counters.at(abi::DROP_UNKNOWN_SID), "in-pkts", "in-octets");
    auto entries = SidList(sources).text();
    if (entries.empty())
        return;
    if (long_lists)
        long_lists->add(local_sids.add_entry("local-sid", {"::/0"}), std::move(entries));
    else
        local_sids.add_entries("local-sid", entries);
}

} // namespace srv6::state
