#include "agent/compile/plan.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/compile/paths.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

std::string_view service_status(const intent::Service& service, const ServicePlan& binding,
                                const host::Host& host) {
    if (!service.admin_up)
        return "admin-forced-down";
    if (!binding.status.empty())
        return binding.status;
    return host.is_up(service.out_interface) && host.is_up(service.in_interface) ? "up" : "interface-down";
}

// RFC 9256 2.9, 2.11 and 5.1
PolicyPlan plan_policy(const intent::Intent& intent, const intent::Policy& policy, const host::Host& host) {
    const auto rank = [&](const intent::SegmentList& list) {
        return std::pair(is_reachable(list.segments.front(), intent, host), list.preference);
    };
    const auto best = rank(*std::ranges::max_element(policy.lists, {}, rank));
    PolicyPlan plan{intent.enabled && best.first};
    for (const auto& list : policy.lists)
        if (rank(list) == best)
            plan.installed.push_back(&list);
    return plan;
}

} // namespace

Plan make_plan(const intent::Intent& intent, const Allocations& allocations, const host::Host& host) {
    Plan plan{.has_own_link = needs_own_link(intent),
              .services = bind_services(intent, allocations),
              .warnings = config_warnings(intent, allocations)};
    plan_interfaces(intent, host, plan);
    for (size_t i = 0; i < intent.services.size(); i++)
        plan.services[i].status = service_status(intent.services[i], plan.services[i], host);
    for (const auto& policy : intent.policies)
        plan.policies.push_back(plan_policy(intent, policy, host));
    return plan;
}

std::vector<std::string> config_warnings(const intent::Intent& intent, const Allocations& allocations) {
    std::vector<std::string> warnings;
    const bool has_work = !intent.locators.empty() || !intent.policies.empty();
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
