// SPDX-License-Identifier: Apache-2.0
// The names under which objects hold counters and caches. An object keeps them while its name here
// stays the same. They are hashed into pins, so changing one resets counters on upgrade.
#pragma once

#include <string>

#include "agent/compile/plan.h"
#include "common/text.h"

namespace srv6::compile {

inline std::string sid_owner(const intent::Locator& locator, const intent::Sid& sid) {
    return std::string("sid ")
        .append(bytes_of(locator.sid(sid.function).bytes))
        .append(sid.behavior->identity);
}

inline std::string locator_owner(const intent::Locator& locator) {
    return "locator " + locator.prefix.text();
}

inline std::string list_owner(const intent::Policy& policy, const intent::SegmentList& list) {
    return "list " + policy.name + '\0' + list.name;
}

// `what` is "in", "out", "in-drop", "out-drop" or "bypassed".
inline std::string service_owner(const intent::Service& service, std::string_view what) {
    return std::string("service ").append(what) + '\0' + service.name;
}

inline std::string instance_owner(const intent::Service& service, const intent::Instance& instance) {
    return service_owner(service, "instance " + std::to_string(instance.id));
}

constexpr const char* repairs_owner = "repairs";

inline std::string label_owner(Label label, const LabelBinding& binding, const intent::Intent& intent) {
    return binding.type == "service" ? service_owner(intent.services[binding.service], "bypassed")
                                     : "label " + std::to_string(label) + ' ' + binding.target;
}

// What was learned is kept for as long as it would be put back in the same way.
inline std::string cache_owner(const intent::Service& service, const ServicePlan& plan) {
    std::string owner = service.is_labelled() ? "label " + std::to_string(plan.sid_number)
                                              : std::string(bytes_of(plan.sid().value_or(Address{}).bytes));
    if (service.behavior->code == abi::BEHAVIOR_END_AM)
        owner += "srh ";
    else if (service.takes(abi::INNER_ETHERNET))
        owner += "frames ";
    else
        owner += "ip ";
    owner += service.name;
    return owner;
}

} // namespace srv6::compile
