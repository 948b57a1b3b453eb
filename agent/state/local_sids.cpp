// SPDX-License-Identifier: Apache-2.0
// The list local-sid of ietf-srv6-base, written as RFC 7951 text: see yang::LongLists.
#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/compile/paths.h"
#include "agent/isis/learned.h"
#include "agent/state/state.h"
#include "common/json_stream.h"

namespace srv6::state {
namespace {

struct SidOwner {
    std::string_view type; // an identity
    std::string_view instance;
};

constexpr SidOwner by_config{"srv6ctl:static", "config"};

constexpr SidOwner by_kernel{"srv6ctl:kernel", "kernel"};

SidOwner by_service(const intent::Service& service) {
    return {"ietf-srv6-types:service-function", service.name};
}

std::string_view role_name(intent::Role role) {
    switch (role) {
    case intent::Role::primary:
        return "PRIMARY";
    case intent::Role::backup:
        return "BACKUP";
    default:
        return "PRIMARY_AND_BACKUP";
    }
}

bool is_layer2(const intent::Sid& sid) {
    return sid.l2_table != 0 || sid.behavior->code == abi::BEHAVIOR_END_DX2;
}

std::string_view next_hop_type(const intent::Sid& sid) {
    if (is_layer2(sid))
        return "l2";
    return sid.behavior->flags == abi::SID_TAKES_IPV4 ? "ipv4" : "ipv6";
}

class SidList {
public:
    // It writes a JSON array to `text`.
    SidList(const Sources& sources, std::string& text) : sources_(sources), json_(text) {
        const auto& plan = sources.plan;
        for (size_t i = 0; i < plan.services.size(); i++) {
            const auto& service = plan.services[i];
            if (service.winner && service.locator)
                losers_[service.locator->sid(service.sid_number)].push_back(
                    by_service(sources.intent.services[i]));
        }
        for (const auto& learned : plan.learned_sids)
            if (learned.winner)
                losers_[learned.address()].push_back(by_isis());
        for (auto& entry : kernel_routes(sources, routing::Ledger::Kind::sids))
            kernel_sids_[*entry.sid].push_back(std::move(entry));
    }

    void write() {
        json_.begin_array();
        for (const auto& locator : sources_.intent.locators)
            write_locator(locator);
        for (size_t i = 0; i < sources_.intent.services.size(); i++)
            if (sources_.plan.services[i].sid())
                write_service(sources_.intent.services[i], sources_.plan.services[i]);
        for (const auto& learned : sources_.plan.learned_sids)
            if (!learned.winner && !learned.is_locator())
                write_learned(learned);
        for (const auto& [sid, legs] : kernel_sids_)
            write_kernel_sid(sid, legs);
        json_.end_array();
    }

private:
    struct Entry {
        Prefix sid;
        const intent::Behavior* behavior;
        SidOwner owner;
        abi::counter counter;
        bool is_allocated = false; // the config did not choose its function
        bool is_in_tables = true;
    };

    SidOwner by_isis() const { return {"ietf-srv6-types:isis", sources_.host.isis.learned->instance}; }

    // `write_forwarding` adds the members that say where the SID sends packets.
    template <typename WriteForwarding>
    void write_entry(const intent::Locator& locator, const Entry& entry, WriteForwarding write_forwarding) {
        json_.begin_object();
        json_.key("sid").string(entry.sid.text());
        json_.key("locator").string(locator.name);
        json_.key("end-behavior-type").string(intent::qualified_identity(entry.behavior->identity));
        json_.key("alloc-type").string(entry.is_allocated ? "Dynamic" : "Explicit");
        write_owners(entry);
        json_.key("forwarding").begin_object();
        json_.key("is-installed")
            .boolean(entry.is_in_tables && sources_.is_loaded && sources_.intent.is_up(locator));
        write_forwarding();
        json_.end_object();
        write_counters(entry.counter);
        json_.end_object();
    }

    void write_counters(abi::counter counter) {
        json_.key("counters").begin_object();
        json_.key("cnt-1").begin_object();
        json_.key("in-pkts").string(std::to_string(counter.packets));
        json_.key("in-octets").string(std::to_string(counter.bytes));
        json_.end_object();
        json_.end_object();
    }

    // One SID may have several next hops, or be in several tables. The first in use speaks for all.
    void write_kernel_sid(const Prefix& sid, std::span<const routing::Ledger::Entry> legs) {
        const auto& first =
            *std::ranges::min_element(legs, {}, [](const auto& leg) { return !leg.left_because.empty(); });
        json_.begin_object();
        json_.key("sid").string(sid.text());
        if (const auto behavior = first.route->behavior(); intent::find_behavior(behavior))
            json_.key("end-behavior-type").string(intent::qualified_identity(behavior));
        write_list("owner", std::array{by_kernel}, [&](const SidOwner& owner) {
            json_.key("type").string(owner.type);
            json_.key("instance").string(owner.instance);
            json_.key("is-winner").boolean(true);
        });
        json_.key("forwarding").begin_object();
        json_.key("is-installed").boolean(first.left_because.empty() && sources_.route_copy.problem.empty());
        if (!first.left_because.empty())
            json_.key("srv6ctl:left-to-kernel").string(routing::why_left(first));
        write_kernel_forwarding(*first.route);
        json_.end_object();
        abi::counter sum{};
        for (const auto& leg : legs) {
            sum.packets += leg.traffic.value_or(abi::counter{}).packets;
            sum.bytes += leg.traffic.value_or(abi::counter{}).bytes;
        }
        if (first.traffic)
            write_counters(sum);
        json_.end_object();
    }

    void write_kernel_forwarding(const host::Seg6& route) {
        const auto* egress = sources_.host.find(route.egress);
        const std::array paths{intent::Path{.index = 1,
                                            .interface = egress ? egress->name : "",
                                            .next_hop = route.next_hop,
                                            .segments = route.segments()}};
        if (route.name == "End.DX2")
            write_paths("l2", paths,
                        [&](const intent::Path& path) { write_l2_path(path.index, path.interface); });
        else if (route.next_hop || !route.srh.empty())
            write_paths(route.name == "End.DX4" ? "ipv4" : "ipv6", paths,
                        [&](const intent::Path& path) { write_l3_path(path); });
        if (route.table && route.name.starts_with("End.DT4"))
            json_.key("srv6ctl:lookup-table-ipv4").number(*route.table);
        if (route.table && route.name != "End.DT4")
            json_.key("srv6ctl:lookup-table-ipv6").number(*route.table);
    }

    void write_owners(const Entry& entry) {
        const auto write_owner = [&](const SidOwner& owner) {
            json_.begin_object();
            json_.key("type").string(owner.type);
            json_.key("instance").string(owner.instance);
            json_.key("is-winner").boolean(&owner == &entry.owner);
            json_.end_object();
        };
        json_.key("owner").begin_array();
        write_owner(entry.owner);
        const auto losers = losers_.find(entry.sid.address);
        if (entry.sid.is_host() && losers != losers_.end())
            std::ranges::for_each(losers->second, write_owner);
        if (kernel_sids_.erase(entry.sid) > 0)
            write_owner(by_kernel);
        json_.end_array();
    }

    void write_locator(const intent::Locator& locator) {
        const bool is_advertised = std::ranges::any_of(sources_.plan.learned_sids, [&](const auto& each) {
            return each.locator == &locator && each.is_locator();
        });
        if (locator.csid == intent::Csid::next) {
            const Entry entry{.sid = locator.prefix,
                              .behavior = &intent::locator_behavior(),
                              .owner = is_advertised ? by_isis() : by_config,
                              .counter = sources_.counters.of(compile::locator_owner(locator))};
            write_entry(locator, entry, [] {});
        }
        for (const auto& sid : locator.sids) {
            Entry entry{.sid = {locator.sid(sid.function), 128},
                        .behavior = sid.behavior,
                        .owner = by_config,
                        .counter = sources_.counters.of(compile::sid_owner(locator, sid))};
            if (sid.is_policys && sid.policy)
                entry.owner = {"ietf-srv6-types:sr-policy", sources_.intent.policies[*sid.policy].name};
            write_entry(locator, entry, [&] { write_forwarding(sid); });
        }
    }

    void write_service(const intent::Service& service, const compile::ServicePlan& plan) {
        const auto sent = sources_.counters.of(compile::service_owner(service, "in"));
        const auto bypassed = sources_.counters.of(compile::service_owner(service, "bypassed"));
        const Entry entry{
            .sid = {plan.locator->sid(plan.sid_number), 128},
            .behavior = service.behavior,
            .owner = by_service(service),
            .counter = {.packets = sent.packets + bypassed.packets, .bytes = sent.bytes + bypassed.bytes},
            .is_allocated = !service.sid_number};
        write_entry(*plan.locator, entry, [&] {
            unsigned index = 1;
            write_paths("l2", service.instances, [&](const intent::Instance& instance) {
                write_l2_path(index, instance.out_interface);
                index++;
                json_.key("srv6ctl:active").boolean(std::ranges::count(plan.serving, &instance) > 0);
            });
        });
    }

    void write_learned(const compile::LearnedSid& learned) {
        const auto counter = compile::sid_owner(*learned.locator, learned.sid);
        const Entry entry{.sid = {learned.address(), 128},
                          .behavior = learned.sid.behavior,
                          .owner = by_isis(),
                          .counter = sources_.counters.of(counter),
                          .is_allocated = true,
                          .is_in_tables = sources_.counters.slots.find(counter).has_value()};
        write_entry(*learned.locator, entry, [&] { write_forwarding(learned.sid); });
    }

    void write_forwarding(const intent::Sid& sid) {
        std::vector<compile::Share> shares;
        if (!sid.paths.empty())
            shares = compile::share_flows(sid, sources_.intent, sources_.host);
        write_paths(next_hop_type(sid), sid.paths, [&](const intent::Path& path) {
            if (is_layer2(sid)) {
                write_l2_path(path.index, path.interface);
                return;
            }
            write_l3_path(path);
            json_.key("srv6ctl:active").boolean(std::ranges::count(shares, &path, &compile::Share::path) > 0);
        });
        // Table 0 is a lookup by the rules, and else stands for none.
        const bool decapsulates = sid.behavior->code == abi::BEHAVIOR_END_DT;
        if (sid.table4 != 0 || (decapsulates && sid.behavior->flags & abi::SID_TAKES_IPV4))
            json_.key("srv6ctl:lookup-table-ipv4").number(sid.table4);
        if (sid.table6 != 0 || (decapsulates && sid.behavior->flags & abi::SID_TAKES_IPV6))
            json_.key("srv6ctl:lookup-table-ipv6").number(sid.table6);
        if (sid.l2_table != 0)
            json_.key("srv6ctl:lookup-table-l2").number(sid.l2_table);
        if (sid.policy)
            json_.key("srv6ctl:policy").string(sources_.intent.policies[*sid.policy].name);
    }

    // A list with an object for each item, whose members `write_members` adds. An empty one is left out.
    template <typename Items, typename WriteMembers>
    void write_list(std::string_view name, const Items& items, WriteMembers write_members) {
        if (items.empty())
            return;
        json_.key(name).begin_array();
        for (const auto& item : items) {
            json_.begin_object();
            write_members(item);
            json_.end_object();
        }
        json_.end_array();
    }

    template <typename Paths, typename WriteMembers>
    void write_paths(std::string_view type, const Paths& paths, WriteMembers write_members) {
        if (paths.empty())
            return;
        json_.key("next-hop-type").string(type);
        json_.key("paths").begin_object();
        write_list("path", paths, write_members);
        json_.end_object();
    }

    void write_l2_path(unsigned index, const std::string& interface) {
        json_.key("path-index").number(index);
        json_.key("l2").begin_object();
        json_.key("interface").string(interface);
        json_.end_object();
    }

    void write_l3_path(const intent::Path& path) {
        json_.key("path-index").number(path.index);
        json_.key("l3").begin_object();
        if (!path.interface.empty())
            json_.key("interface").string(path.interface);
        if (path.next_hop)
            json_.key("next-hop").string(path.next_hop->text());
        json_.key("weight").number(path.weight);
        json_.key("role").string(role_name(path.role));
        if (path.backup)
            json_.key("backup-path-index").number(*path.backup);
        json_.end_object();
        write_list("out-sid", path.segments,
                   [&](const Address& segment) { json_.key("sid").string(Prefix{segment, 128}.text()); });
        write_list("out-label", path.labels, [&](Label label) { write_label(label); });
    }

    void write_label(Label label) {
        json_.key("label");
        if (label >= first_free_label)
            json_.number(label);
        else if (label == ipv4_explicit_null)
            json_.string("ietf-routing-types:ipv4-explicit-null-label");
        else
            json_.string("ietf-routing-types:ipv6-explicit-null-label");
    }

    const Sources& sources_;
    JsonWriter json_;
    std::map<Address, std::vector<SidOwner>> losers_; // who else claims a SID
    std::map<Prefix, std::vector<routing::Ledger::Entry>>
        kernel_sids_; // but for those that the config has won
};

} // namespace

void add_local_sids(yang::Node srv6, const Sources& sources, yang::LongLists* long_lists) {
    const auto local_sids = srv6.container("local-sids");
    set_counter(local_sids.container("counters").container("cnt-3"),
                sources.counters.at(abi::DROP_UNKNOWN_SID), "in-pkts", "in-octets");
    std::string entries;
    SidList(sources, entries).write();
    if (entries == "[]")
        return;
    constexpr const char* any_key = "::/0"; // for the stand-in, which is never shown
    if (long_lists)
        long_lists->add(local_sids, "local-sid", any_key, std::move(entries));
    else
        local_sids.add_entries("local-sid", entries);
}

} // namespace srv6::state
