// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/plan.h"

#include <algorithm>
#include <array>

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
            if (rival == last) {
                if (link)
                    users.insert({link, {&service, instance.in_interface}});
            } else if (!plan.services[i].is_shut_out) {
                plan.services[i].is_shut_out = true;
                plan.obstacles.push_back(fmt::format(
                    "services {} and {} would both return on {}; make their in-interface-name match one each",
                    in_quotes(rival->second.first->name), in_quotes(service.name), printable(link->name)));
            }
        }
    }
}

std::string_view service_status(const std::set<std::string_view>& of_instances) {
    if (of_instances.contains("up"))
        return "up";
    return of_instances.contains("not-answering") ? "down-unknown" : "interface-down";
}

// With no daemon to notice a link coming back, nothing is routed around one that is down.
void plan_service(const intent::Service& service, const host::Host& host, ServicePlan& plan) {
    std::set<std::string_view> statuses;
    for (const auto& instance : service.instances) {
        const std::string_view status = plan.is_shut_out ? "interface-down" : instance_status(instance, host);
        statuses.insert(status);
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
        plan.status = service_status(statuses);
}

std::vector<std::string> binding_warnings(const intent::Intent& intent,
                                          std::span<const ServicePlan> bindings) {
    std::vector<std::string> warnings;
    for (size_t i = 0; i < bindings.size(); i++) {
        const bool is_labelled = intent.services[i].is_labelled();
        const auto down = fmt::format("service {} is down: ", in_quotes(intent.services[i].name));
        const auto sid = is_labelled ? fmt::format("label {}", bindings[i].sid_number)
                                     : fmt::format("function {:#x}", bindings[i].sid_number);
        if (intent.services[i].is_down_by_default)
            warnings.push_back(down +
                               "it has no admin-status, whose default is down; add 'admin-status: up'");
        if (bindings[i].status == "sid-allocation-conflict")
            warnings.push_back(down + sid + " is already another SID's");
        else if (bindings[i].status == "sid-out-of-bound")
            warnings.push_back(down + sid +
                               (is_labelled ? " is in neither the SRLB nor the SRGB"
                                            : " does not fit its locator's function-length"));
        else if (bindings[i].status == "sid-allocation-pending" && is_labelled)
            warnings.push_back(down + "sr-mpls/srlb has no label for it");
    }
    return warnings;
}

Plan plan_bindings(const intent::Intent& intent, const Allocations& allocations, const host::Host& host) {
    Plan plan{.has_own_link = needs_own_link(intent) || (intent.forwards() && !host.own_link_is_taken),
              .services = bind_services(intent, allocations),
              .around = surroundings(intent, host)};
    auto& warnings = plan.warnings;
    const bool has_srv6 =
        !intent.locators.empty() || !std::ranges::all_of(intent.policies, &intent::Policy::is_labelled);
    if (has_srv6 && !intent.enabled)
        warnings.emplace_back("srv6/enable is not true, so no SID is installed and nothing is steered");
    if ((has_srv6 || intent.mpls.is_used || intent.follows_kernel) && intent.interfaces.empty() &&
        intent.adjacencies.empty() && !intent.isis)
        warnings.emplace_back("dataplane/interface is empty; list the interfaces that packets arrive on");
    for (const auto& locator : intent.locators)
        if (!locator.enabled && !locator.sids.empty())
            warnings.push_back(fmt::format("locator {} is not enabled, so its SIDs are not installed",
                                           in_quotes(locator.name)));
    std::ranges::move(binding_warnings(intent, plan.services), std::back_inserter(warnings));
    return plan;
}

// A rule with no interface is not judged, since it may be for what is decapsulated into its table.
void warn_of_dead_rules(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    const std::array holes{unsteerable_prefixes(AF_INET), unsteerable_prefixes(AF_INET6)};
    std::set<std::string> warnings;
    for (const auto& rule : intent.steering) {
        for (const auto& hole : holes.at(FAMILY_PLACE(rule.destination.address.family)))
            if (rule.policy && hole.length <= rule.destination.length &&
                hole.contains(rule.destination.address))
                warnings.insert(fmt::format("rules within {} never match, since multicast, broadcast and "
                                            "link-local packets are not steered",
                                            hole.text()));
        const auto* link = rule.table != 0 && rule.conditions && !rule.conditions->interface.empty()
                               ? host.find(rule.conditions->interface)
                               : nullptr;
        if (!link)
            continue;
        const auto port =
            std::ranges::find(plan.interfaces, &host.routed_device(*link), &InterfacePlan::link);
        if (port != plan.interfaces.end() && port->table != rule.table && !rule.after_decapsulation)
            warnings.insert(fmt::format("rules of table {0} match no packet from {1}, which is in table {2}; "
                                        "give that interface 'table: {0}'",
                                        rule.table, printable(link->name), port->table));
    }
    plan.warnings.insert(plan.warnings.end(), warnings.begin(), warnings.end());
}

void plan_paths(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    plan_labels(intent, host, plan);
    std::ranges::move(label_warnings(plan.around, plan.mpls), std::back_inserter(plan.warnings));
    plan_policies(intent, host, plan);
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
    auto plan = plan_bindings(intent, allocations, host);
    plan_interfaces(intent, host, plan);
    find_rivals(intent, host, plan);
    warn_of_dead_rules(intent, host, plan);
    for (size_t i = 0; i < intent.services.size(); i++)
        plan_service(intent.services[i], host, plan.services[i]);
    plan_isis(intent, host, plan);
    plan_paths(intent, host, plan);
    plan_netfilter(intent, host, plan);
    return plan;
}

std::vector<std::string> config_warnings(const intent::Intent& intent, const Allocations& allocations) {
    const host::Host any;
    auto plan = plan_bindings(intent, allocations, any);
    if (!intent.prefers_learned_topology)
        plan_paths(intent, any, plan);
    return std::move(plan.warnings);
}

} // namespace srv6::compile
