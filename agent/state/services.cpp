// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/owners.h"
#include "agent/host/neighbours.h"
#include "agent/intent/read.h"
#include "agent/state/state.h"

namespace srv6::state {
namespace {

using yang::Node;

std::string service_identity(std::string_view identity) {
    return std::string("ietf-sr-service-programming-types:").append(identity);
}

// An instance whose next hop does not answer is only shown as unresolved. It still gets its packets,
// since those are what makes the kernel ask for the neighbour again.
std::string_view shown_status(const intent::Instance& instance, const host::Host& host,
                              host::Answers& answers) {
    const auto status = compile::instance_status(instance, host);
    if (status != "up")
        return status;
    for (const auto& address : instance.next_hop_address) {
        if (!address)
            continue;
        const auto answer = answers.of({host.find(instance.out_interface)->ifindex, address});
        if (answer == host::Answer::awaited || answer == host::Answer::missed)
            return "unresolved";
    }
    return status;
}

std::string_view shown_status(const intent::Service& service, const compile::ServicePlan& plan,
                              const Sources& sources, host::Answers& answers) {
    if (plan.status != "up")
        return plan.status;
    const auto is_up = [&](const auto& instance) {
        return shown_status(instance, sources.host, answers) == "up";
    };
    return sources.is_loaded && std::ranges::any_of(service.instances, is_up) ? "up" : "down-unknown";
}

// The status and statistics, which the IETF model's programs and srv6ctl's list of services both have.
void add_progress(Node node, const intent::Service& service, const compile::ServicePlan& plan,
                  const Sources& sources, host::Answers& answers) {
    node.set("oper-status", service_identity(shown_status(service, plan, sources, answers)));
    const auto counter = [&](std::string_view what) {
        return sources.counters.of(compile::service_owner(service, what));
    };
    const Node statistics = node.container("statistics");
    set_counter(statistics, counter("in"), "in-packet-count", "in-bytes-count");
    set_counter(statistics, counter("out"), "out-packet-count", "out-bytes-count");
    statistics.set("in-drop-packet-count", counter("in-drop").packets);
    statistics.set("out-drop-packet-count", counter("out-drop").packets);
}

void add_binding(Node binding, const intent::Service& service, const compile::ServicePlan& plan) {
    binding.set("alloc-mode", service.sid_number ? "static" : "dynamic");
    if (const auto sid = plan.sid())
        binding.container("srv6").set("sid", Prefix{*sid, 128}.text());
    if (const auto label = plan.label())
        binding.container("mpls").set("sid", *label);
}

void add_summary(Node entry, const intent::Service& service, const compile::ServicePlan& plan,
                 const Sources& sources, host::Answers& answers) {
    if (const auto sid = plan.sid())
        entry.set("sid", sid->text());
    if (const auto label = plan.label())
        entry.set("label", *label);
    entry.set("behaviour", service_identity(service.behavior->behaviour));
    add_progress(entry, service, plan, sources, answers);
    entry.set("bypassed-packets", sources.counters.of(compile::service_owner(service, "bypassed")).packets);
    for (const auto& instance : service.instances) {
        const Node node = entry.add_entry("instance", {std::to_string(instance.id)});
        node.set("out-interface-name", instance.out_interface);
        if (!instance.in_interface.empty())
            node.set("in-interface-name", instance.in_interface);
        node.set("status", std::string(shown_status(instance, sources.host, answers)));
        const auto owner = service.instances.size() > 1 ? compile::instance_owner(service, instance)
                                                        : compile::service_owner(service, "in");
        node.set("in-packet-count", sources.counters.of(owner).packets);
    }
}

} // namespace

void add_services(Node segment_routing, const Sources& sources) {
    const Node summary = segment_routing.container("services");
    host::Answers answers;
    size_t i = 0;
    for (const Node entry : intent::service_programs(segment_routing)) {
        const auto& service = sources.intent.services[i];
        const auto& plan = sources.plan.services[i];
        if (entry.parent().name() == "service-programming")
            add_binding(entry.container("sid-binding"), service, plan);
        add_progress(entry["service-programming-info"], service, plan, sources, answers);
        add_summary(summary.add_entry("service", {service.name}), service, plan, sources, answers);
        i++;
    }
}

} // namespace srv6::state
