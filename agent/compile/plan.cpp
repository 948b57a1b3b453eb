#include "agent/compile/plan.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/compile/paths.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

// The config alone cannot show that two references lead to one interface.
void find_rivals(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    std::multimap<const host::Link*, std::pair<const intent::Service*, std::string_view>> users;
    for (size_t i = 0; i < intent.services.size(); i++) {
        const auto& service = intent.services[i];
        for (const auto& instance : service.instances) {
            const auto* link = host.find(instance.in_interface);
            const auto [first, last] = users.equal_range(link);
            const auto rival = std::find_if(first, last, [&](const auto& user) {
                const auto& [other, reference] = user.second;
                return other != &service && reference != instance.in_interface &&
                       !can_share_return(*other, service);
            });
            if (rival != last && !std::exchange(plan.services[i].is_shut_out, true))
                plan.obstacles.push_back(fmt::format(
                    "services {} and {} would both return on {}; make their in-interface-name match one each",
                    in_quotes(rival->second.first->name), in_quotes(service.name), printable(link->name)));
            else if (link && rival == last)
                users.insert({link, {&service, instance.in_interface}});
        }
    }
}

// With no daemon to notice a link coming back, nothing is routed around one that is down.
void plan_service(const intent::Service& service, const host::Host& host, ServicePlan& plan) {
    std::set<std::string_view> statuses;
    for (const auto& instance : service.instances) {
        const auto status =
            *statuses.insert(plan.is_shut_out ? "interface-down" : instance_status(instance, host)).first;
        const bool exists = host.find(instance.out_interface) &&
                            (instance.in_interface.empty() || host.find(instance.in_interface));
        if (service.admin_up && plan.has_sid && !plan.is_shut_out &&
            (host.is_watched ? status == "up" : exists))
            plan.serving.push_back(&instance);
    }
    plan.is_bypassed = plan.has_sid && service.bypasses && plan.serving.empty();
    if (!service.admin_up)
        plan.status = "admin-forced-down";
    else if (plan.status.empty())
        plan.status = statuses.contains("up")              ? "up"
                      : statuses.contains("not-answering") ? "down-unknown"
                                                           : "interface-down";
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

std::string_view instance_status(const intent::Instance& instance, const host::Host& host) {
    if (!host.is_up(instance.out_interface) ||
        (!instance.in_interface.empty() && !host.is_up(instance.in_interface)))
        return "interface-down";
    return instance.probe && host.silent.contains(*instance.probe) ? "not-answering" : "up";
}

std::set<Probe> liveness_probes(const intent::Intent& intent) {
    std::set<Probe> probes;
    for (const auto& service : intent.services)
        for (const auto& instance : service.instances)
            if (instance.probe)
                probes.insert(*instance.probe);
    return probes;
}

Plan make_plan(const intent::Intent& intent, const Allocations& allocations, const host::Host& host) {
    Plan plan{.has_own_link = needs_own_link(intent),
              .services = bind_services(intent, allocations),
              .warnings = config_warnings(intent, allocations)};
    plan_interfaces(intent, host, plan);
    find_rivals(intent, host, plan);
    for (size_t i = 0; i < intent.services.size(); i++)
        plan_service(intent.services[i], host, plan.services[i]);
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
