#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/owners.h"

namespace srv6::compile {

void Compiler::add_service(const intent::Service& service, const ServicePlan& plan) {
    const auto counter = [&](std::string_view what) {
        return slots_.counters.claim(service_owner(service, what));
    };
    const uint32_t index = tables_.services.size();
    abi::service entry{.cache = slots_.caches.claim(
                           cache_owner(service, plan.has_sid ? plan.locator->sid(plan.function) : Address{})),
                       .returned_counter = counter("out"),
                       .in_drop_counter = counter("in-drop"),
                       .out_drop_counter = counter("out-drop")};
    const auto* out = host_.find(service.out_interface);
    const auto* in = host_.find(service.in_interface);
    for (int type = 0; type < abi::INNER_TYPES; type++) {
        entry.inner_types |= service.takes[type] << type;
        if (!service.admin_up || !plan.has_sid || !out || !in)
            continue;
        auto& via = entry.via[type];
        via = service.next_hop ? port_hop(out) : gateway(out, service.next_hop_address[type]);
        if (service.next_hop)
            std::ranges::copy(out->mac, std::ranges::copy(*service.next_hop, via.macs).out);
    }
    tables_.services.push_back(entry);
    if (in) {
        port_of(*in).flags |= abi::PORT_FROM_SERVICE;
        port_of(*in).service = index;
    }

    abi::sid sid{.counter = counter("in"), .behavior = static_cast<__u8>(service.behavior->code)};
    sid.service = index;
    if (plan.has_sid)
        add_sid(*plan.locator, plan.function, *service.behavior, sid);
}

} // namespace srv6::compile
