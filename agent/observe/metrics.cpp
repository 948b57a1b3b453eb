// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include "agent/compile/owners.h"
#include "agent/observe/observe.h"

namespace srv6::observe {
namespace {

using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

class Metrics {
public:
    Metrics(const state::Sources& sources, size_t most_series)
        : sources_(sources), most_series_(most_series) {}

    std::string text() {
        add_agent();
        add_route_copy();
        add_sids();
        add_labels();
        add_services();
        add_policies();
        if (sources_.intent.follows_kernel)
            add_kernel_routes();
        for (const auto& reason : state::drop_reasons)
            traffic("dropped", "dropped, by reason", {{"reason", reason.name}},
                    sources_.counters.at(reason.code));
        for (const auto* kind : {"sid", "label", "service", "segment-list"})
            gauge("omitted_objects", "Objects past --max-series, which have no series of their own.",
                  {{"kind", kind}}, seen_[kind] - std::min(seen_[kind], most_series_));

        std::vector<prometheus::MetricFamily> list;
        for (auto& [name, family] : families_)
            list.push_back(std::move(family));
        return prometheus::TextSerializer().Serialize(list);
    }

private:
    template <typename Number>
    void add(MetricType type, const std::string& name, const std::string& help, const Labels& labels,
             Number number) {
        auto& family = families_.try_emplace(name, prometheus::MetricFamily{"srv6ctl_" + name, help, type})
                           .first->second;
        auto& metric = family.metric.emplace_back();
        for (const auto& [label, value] : labels)
            metric.label.push_back({label, value});
        // The serializer reads the one that the family's type names.
        metric.counter.value = static_cast<double>(number);
        metric.gauge.value = static_cast<double>(number);
    }

    void gauge(const std::string& name, const std::string& help, const Labels& labels, auto number) {
        add(MetricType::Gauge, name, help, labels, number);
    }

    void counter(const std::string& name, const std::string& help, const Labels& labels, auto number) {
        add(MetricType::Counter, name + "_total", help, labels, number);
    }

    void traffic(const std::string& name, const std::string& what, const Labels& labels, abi::counter value) {
        counter(name + "_packets", "Packets " + what + ".", labels, value.packets);
        counter(name + "_bytes", "Bytes " + what + ".", labels, value.bytes);
    }

    // Counts one more object of a kind, and returns whether it gets series of its own. The first in the
    // config do, so that the choice is the same at each scrape.
    bool admit(const char* kind) {
        auto& count = seen_[kind];
        count++;
        return count <= most_series_;
    }

    void add_agent() {
        const auto& activity = sources_.activity;
        gauge("build_info", "The version, as a label.", {{"version", SRV6_VERSION}}, 1);
        gauge("dataplane_loaded", "Whether the programs are in the kernel.", {}, sources_.is_loaded);
        gauge("config_revision", "The revision in force.", {}, sources_.header.revision);
        gauge("config_timestamp_seconds", "When that revision was applied.", {},
              std::chrono::system_clock::to_time_t(sources_.header.time));
        gauge("config_unconfirmed", "Whether it waits to be confirmed.", {},
              sources_.header.unconfirmed.has_value());
        gauge("config_source_error", "Whether the followed file or folder could not be applied.", {},
              activity.source && !activity.source->error.empty());
        for (const auto* result : {"changed", "unchanged", "invalid", "failed"})
            counter("applies", "Configs that this process was given, by result.", {{"result", result}},
                    activity.applies.contains(result) ? activity.applies.at(result) : 0);
        counter("apply_seconds", "Time spent on them.", {}, activity.apply_seconds);
        counter("drift_repairs", "Changes from outside that were undone.", {}, activity.repairs);
        counter("deferred_packets", "Packets that XDP left to tc.", {},
                sources_.counters.at(abi::DEFER).packets);
    }

    void add_route_copy() {
        const auto& copy = sources_.route_copy;
        gauge("route_copy_live", "Whether packets look their routes up in srv6d's copy.", {},
              copy.problem.empty());
        gauge("route_copy_routes", "Routes in the copy.", {}, copy.routes());
        gauge("route_copy_map_bytes", "The size of its map.", {}, copy.map_bytes);
        gauge("route_copy_used_bytes", "What is in use of that.", {}, copy.used_bytes);
        gauge("route_copy_tables_too_large", "Tables past the memory budget.", {},
              std::ranges::count_if(copy.tables, &routing::Status::Table::is_too_large));
        counter("route_copy_restarts", "Times that the kernel dropped its events.", {}, copy.restarts);
        counter("route_copy_repairs", "Differences from the kernel that audits found.", {}, copy.repairs);
        for (const auto& reason : state::ask_reasons)
            counter("asked_kernel_packets", "Packets whose next hop the kernel was asked for, by reason.",
                    {{"reason", reason.name}}, sources_.counters.at(COUNTER_ASKED(reason.code)).packets);
        traffic("transit", "of plain IP that the dataplane forwarded", {},
                sources_.counters.at(COUNTER_TRANSIT));
    }

    void add_sids() {
        std::map<std::string, std::pair<size_t, abi::counter>> by_behavior;
        const auto add_sid = [&](const Address& sid, const intent::Locator& locator,
                                 const intent::Behavior& behavior, abi::counter value) {
            auto& [count, sum] = by_behavior[behavior.identity];
            count++;
            sum.packets += value.packets;
            sum.bytes += value.bytes;
            if (admit("sid"))
                traffic("sid", "that a SID processed",
                        {{"sid", sid.text()}, {"behavior", behavior.identity}, {"locator", locator.name}},
                        value);
        };
        for (const auto& locator : sources_.intent.locators) {
            if (locator.csid == intent::Csid::next)
                add_sid(locator.prefix.address, locator, intent::locator_behavior(),
                        sources_.counters.of(compile::locator_owner(locator)));
            for (const auto& sid : locator.sids)
                add_sid(locator.sid(sid.function), locator, *sid.behavior,
                        sources_.counters.of(compile::sid_owner(locator, sid)));
        }
        for (const auto& learned : sources_.plan.learned_sids)
            if (!learned.winner && !learned.is_locator())
                add_sid(learned.address(), *learned.locator, *learned.sid.behavior,
                        sources_.counters.of(compile::sid_owner(*learned.locator, learned.sid)));
        if (sources_.intent.isis) {
            gauge("isis_in_step", "Whether FRR has the config, and answers.", {},
                  sources_.host.isis.problem.empty());
            traffic("repaired", "sent along a TI-LFA or loop-free list", {},
                    sources_.counters.of(compile::repairs_owner));
        }
        for (const auto& [behavior, all] : by_behavior) {
            gauge("sids", "Configured SIDs.", {{"behavior", behavior}}, all.first);
            traffic("behavior", "of all the SIDs of a behavior", {{"behavior", behavior}}, all.second);
        }
    }

    void add_labels() {
        for (const auto& [label, binding] : sources_.plan.mpls.labels)
            if (admit("label"))
                traffic("label", "that a label processed",
                        {{"label", std::to_string(label)},
                         {"type", std::string(binding.type)},
                         {"target", binding.target}},
                        state::label_traffic(label, binding, sources_));
    }

    void add_services() {
        for (size_t i = 0; i < sources_.intent.services.size(); i++) {
            if (!admit("service"))
                continue;
            const auto& service = sources_.intent.services[i];
            const auto& plan = sources_.plan.services[i];
            const auto value = [&](const std::string& what) {
                return sources_.counters.of(compile::service_owner(service, what));
            };
            const Labels name{{"service", service.name}};
            gauge("service_up", "Whether a service's oper-status is up.", name,
                  plan.status == "up" && sources_.is_loaded);
            gauge("service_instances_serving", "Its instances that get traffic.", name, plan.serving.size());
            counter("service_bypassed_packets", "Packets that went around it.", name,
                    value("bypassed").packets);
            for (const std::string direction : {"in", "out"}) {
                const Labels labels{name[0], {"direction", direction}};
                traffic("service", "into a service, or out of it", labels, value(direction));
                counter("service_dropped_packets", "Packets dropped on the way in or out.", labels,
                        value(direction + "-drop").packets);
            }
        }
    }

    void add_policies() {
        for (size_t i = 0; i < sources_.intent.policies.size(); i++) {
            const auto& policy = sources_.intent.policies[i];
            const auto& plan = sources_.plan.policies[i];
            for (const auto& list : policy.lists) {
                if (!admit("segment-list"))
                    continue;
                if (&list == policy.lists.data())
                    gauge("policy_up", "Whether a policy has a usable list.", {{"policy", policy.name}},
                          plan.is_up);
                const Labels labels{{"policy", policy.name}, {"segment_list", list.name}};
                gauge("segment_list_active", "Whether a segment list carries traffic.", labels,
                      plan.is_up && std::ranges::count(plan.installed, &list) > 0);
                traffic("policy", "sent along a segment list", labels,
                        sources_.counters.of(compile::list_owner(policy, list)));
            }
        }
    }

    void add_kernel_routes() {
        using Kind = routing::Ledger::Kind;
        // One SID may have several entries, and a series must not repeat.
        std::map<std::pair<std::string, std::string>, abi::counter> sids;
        for (const auto& entry : state::kernel_routes(sources_, Kind::sids)) {
            auto& sum = sids[{entry.sid->text(), entry.route->behavior()}];
            sum.packets += entry.traffic.value_or(abi::counter{}).packets;
            sum.bytes += entry.traffic.value_or(abi::counter{}).bytes;
        }
        for (const auto& [key, sum] : sids)
            if (admit("sid"))
                traffic("kernel_sid", "that the dataplane processed for a SID of the kernel's",
                        {{"sid", key.first}, {"behavior", key.second}}, sum);
        const auto lists = state::kernel_routes(sources_, Kind::lists);
        for (const auto& list : lists)
            if (const auto segments = list.route->segments();
                list.traffic && !segments.empty() && admit("segment-list"))
                traffic("kernel_policy", "that the dataplane sent along a segment list of the kernel's",
                        {{"policy", state::kernel_policy_name(list)},
                         {"behavior", list.route->behavior()},
                         {"last_segment", segments.back().text()}},
                        *list.traffic);
        gauge("kernel_sids", "The kernel's seg6local routes in the copy.", {}, sids.size());
        gauge("kernel_policies", "The segment lists of its seg6 routes.", {}, lists.size());
        for (const auto& reason : state::left_reasons)
            counter("left_to_kernel_packets",
                    "Packets on seg6 routes that were left to the kernel, by reason.",
                    {{"reason", reason.name}}, sources_.counters.at(COUNTER_LEFT(reason.code)).packets);
    }

    const state::Sources& sources_;
    size_t most_series_;
    std::map<std::string, prometheus::MetricFamily> families_;
    std::map<std::string, size_t> seen_; // how many objects of each kind, with series or without
};

} // namespace

std::string metrics(const state::Sources& sources, size_t most_series) {
    return Metrics(sources, most_series).text();
}

} // namespace srv6::observe
