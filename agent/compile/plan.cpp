#include "agent/compile/plan.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/text.h"

namespace srv6::compile {
namespace {

bool is_up(const host::Host& host, const std::string& name) {
    const auto* link = host.find(name);
    return link && link->is_up;
}

std::string_view service_status(const intent::Service& service, const ServicePlan& binding,
                                const host::Host& host) {
    if (!service.admin_up)
        return "admin-forced-down";
    if (!binding.status.empty())
        return binding.status;
    return is_up(host, service.out_interface) && is_up(host, service.in_interface) ? "up" : "interface-down";
}

// RFC 9256 2.9 and 2.11
PolicyPlan plan_policy(const intent::Intent& intent, const intent::Policy& policy) {
    PolicyPlan plan;
    const auto best = std::ranges::max_element(policy.lists, {}, &intent::SegmentList::preference);
    for (const auto& list : policy.lists)
        if (intent.enabled && list.preference == best->preference)
            plan.active.push_back(&list);
    return plan;
}

} // namespace

Plan make_plan(const intent::Intent& intent, const Allocations& allocations, const host::Host& host) {
    Plan plan{.services = bind_services(intent, allocations),
              .warnings = config_warnings(intent, allocations)};
    plan_interfaces(intent, host, plan);
    for (size_t i = 0; i < intent.services.size(); i++)
        plan.services[i].status = service_status(intent.services[i], plan.services[i], host);
    for (const auto& policy : intent.policies)
        plan.policies.push_back(plan_policy(intent, policy));
    return plan;
}

std::vector<std::string> config_warnings(const intent::Intent& intent, const Allocations& allocations) {
    std::vector<std::string> warnings;
    const bool has_work = !intent.locators.empty() || !intent.steering.empty();
    if (has_work && !intent.enabled)
        warnings.emplace_back("srv6/enable is not true, so no SID is installed and nothing is steered");
    if (has_work && intent.interfaces.empty())
        warnings.emplace_back("dataplane/interface is empty; list the interfaces that packets arrive on");
    for (const auto& locator : intent.locators)
        if (!locator.enabled && !locator.sids.empty())
            warnings.push_back(fmt::format("locator {} is not enabled, so its SIDs are not installed",
                                           in_quotes(locator.name)));

    const auto bindings = bind_services(intent, allocations);
    for (size_t i = 0; i < bindings.size(); i++) {
        const auto name = in_quotes(intent.services[i].name);
        if (bindings[i].status == "sid-allocation-conflict")
            warnings.push_back(fmt::format("service {} is down: function {:#x} is already another SID's",
                                           name, bindings[i].function));
        else if (bindings[i].status == "sid-out-of-bound")
            warnings.push_back(
                fmt::format("service {} is down: function {:#x} does not fit its locator's function-length",
                            name, bindings[i].function));
    }
    return warnings;
}

} // namespace srv6::compile
