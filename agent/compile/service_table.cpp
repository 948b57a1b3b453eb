// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/headers.h"
#include "agent/compile/owners.h"

namespace srv6::compile {
namespace {

// What takes the place of a service's SID while packets go on without the service.
abi::sid bypass_of(const intent::Service& service, const abi::service& entry, uint32_t counter) {
    if (!(service.flags & abi::SERVICE_STATIC))
        return {.counter = counter, .behavior = abi::BEHAVIOR_END};
    // End.X along a path with no next hop is End, and its USD pushes the path's segments.
    abi::sid sid{.counter = counter, .behavior = abi::BEHAVIOR_END_X};
    sid.flags = abi::SID_USD | (service.takes(abi::INNER_IPV4) ? abi::SID_TAKES_IPV4 : 0) |
                (service.takes(abi::INNER_IPV6) ? abi::SID_TAKES_IPV6 : 0);
    sid.paths = {.first = entry.path, .count = 1};
    return sid;
}

} // namespace

loader::Conduit Compiler::conduit_to(const intent::Instance& instance) const {
    loader::Conduit conduit{.probe = instance.probe ? instance.probe->name() : 0};
    for (const auto& reference : {instance.out_interface, instance.in_interface})
        if (const auto* link = host_.find(reference))
            conduit.links.push_back(link->ifindex);
    return conduit;
}

abi::service Compiler::instance_entry(abi::service entry, const intent::Service& service,
                                      const intent::Instance& instance) {
    const auto* out = host_.find(instance.out_interface);
    for (int place = 0; place < INNER_PLACES; place++) {
        auto& via = entry.via[place];
        const auto& address = instance.next_hop_address[place];
        if (!address) {
            via = instance.next_hop ? station_hop(*out, *instance.next_hop) : port_hop(out);
            continue;
        }
        via = service.is_labelled() ? labelled_hop(out, address) : gateway(out, address);
        if (instance.next_hop) {
            std::ranges::copy(*instance.next_hop, via.macs);
            std::ranges::copy(out->mac, via.macs + instance.next_hop->size());
        }
    }
    entry.salt = stable_hash(std::to_string(instance.id));
    if (service.instances.size() > 1) {
        entry.instance_counter = slots_.counters.claim(instance_owner(service, instance));
        entry.dependency = depend_on({conduit_to(instance)});
    }
    return entry;
}

// Instances that are down too: what they send must not be routed as if it came from anywhere.
void Compiler::attach_service(const intent::Service& service, uint32_t index) {
    for (const auto& instance : service.instances) {
        const auto* in = host_.find(instance.in_interface);
        if (!in)
            continue;
        if (service.is_labelled() && service.flags & abi::SERVICE_SR_AWARE) {
            port_of(*in).flags |= abi::PORT_SERVICE_LABELS;
            port_of(*in).labels_counter = tables_.services[index].out_counter;
        }
        for (int type = 0; type < abi::INNER_TYPES; type++) {
            if (!service.takes(type))
                continue;
            auto& port = port_of(*in);
            auto& holder = port.services[INNER_PLACE(type)];
            if ((port.flags & (1 << type)) && holder != index) {
                // A packet may not tell which of the services it comes from, so an open one stands for all.
                if (tables_.services[holder].flags & abi::SERVICE_CLOSED)
                    holder = index;
                tables_.services[holder].flags |= abi::SERVICE_SHARES_PORT;
            } else {
                holder = index;
                port.flags |= 1 << type;
            }
        }
    }
}

// For the moment between the failure of a service's last instance and the new tables. The service's SID must
// have been added last.
void Compiler::add_standby_bypass(abi::service& entry, abi::sid bypass, const ServicePlan& plan) {
    // A function in the local range has two SIDs, whose CSIDs end at different bits.
    if (plan.locator->is_in_local_range(plan.sid_number))
        return;
    const auto& sid = tables_.sids.back();
    bypass.id = sid.id;
    bypass.flags |= sid.flags;
    bypass.block_len = sid.block_len;
    bypass.csid_len = sid.csid_len;
    entry.bypass = bypass;
    loader::Dependency any_instance;
    for (const auto* instance : plan.serving)
        any_instance.push_back(conduit_to(*instance));
    entry.dependency = depend_on(any_instance);
}

void Compiler::add_service(const intent::Service& service, const ServicePlan& plan) {
    const auto counter = [&](std::string_view what) {
        return slots_.counters.claim(service_owner(service, what));
    };
    // What is inside a service that is being bypassed may still come out.
    const bool is_closed = !plan.has_sid || (!service.admin_up && !service.bypasses);
    abi::service entry{.flags = static_cast<__u16>(service.flags | (is_closed ? abi::SERVICE_CLOSED : 0)),
                       .hop_limit_margin = service.hop_limit_margin,
                       .in_counter = counter("in"),
                       .out_counter = counter("out"),
                       .idle_seconds = service.idle_seconds,
                       .in_drop_counter = counter("in-drop"),
                       .out_drop_counter = counter("out-drop")};
    if (service.learns()) {
        entry.cache = slots_.caches.claim(cache_owner(service, plan));
    } else if (service.flags & abi::SERVICE_STATIC) {
        auto encapsulation = intent_.encapsulation;
        encapsulation.source = service.source.value_or(encapsulation.source);
        const auto encap = service.is_labelled()
                               ? build_stack(service.labels)
                               : build_encap(encapsulation, service.segments, /*reduced=*/false);
        entry.path = add_paths({{.path = {.encap = encap}, .weight = 1}}).first;
    }
    tables_.flow_capacity += service.max_flows;
    if (service.instances.size() > 1) // so that one keeps its count while it is down
        for (const auto& instance : service.instances)
            slots_.counters.claim(instance_owner(service, instance));

    const uint32_t index = tables_.services.size();
    tables_.services.push_back(entry);
    service_indexes_.push_back(index);
    if (plan.serving.size() == 1) {
        tables_.services[index] = instance_entry(entry, service, *plan.serving[0]);
    } else {
        tables_.services[index].first_instance = index + 1;
        tables_.services[index].instance_count = plan.serving.size();
        for (const auto* instance : plan.serving)
            tables_.services.push_back(instance_entry(entry, service, *instance));
    }
    if (!plan.is_shut_out)
        attach_service(service, index);

    const auto bypass = bypass_of(service, entry, counter("bypassed"));
    if (!plan.sid())
        return;
    if (service.bypasses)
        tables_.features.add(abi::FEATURE_BYPASSES);
    if (plan.is_bypassed) {
        add_sid(*plan.locator, plan.sid_number, *service.behavior, bypass);
        return;
    }
    abi::sid sid{.counter = bypass.counter, .behavior = static_cast<__u8>(service.behavior->code)};
    sid.service = index;
    add_sid(*plan.locator, plan.sid_number, *service.behavior, sid);
    if (service.bypasses)
        add_standby_bypass(tables_.services[index], bypass, plan);
}

} // namespace srv6::compile
