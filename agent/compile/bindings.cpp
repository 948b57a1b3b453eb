// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <set>

#include "agent/compile/plan.h"

namespace srv6::compile {
namespace {

using Taken = std::set<std::pair<const intent::Locator*, uint32_t>>;

const intent::Locator* find_locator(const intent::Intent& intent, const std::string& name) {
    const auto locator = std::ranges::find(intent.locators, name, &intent::Locator::name);
    return locator == intent.locators.end() ? nullptr : &*locator;
}

// A service that names no locator stays with the one that it was given.
const intent::Locator* locator_of(const intent::Intent& intent, const intent::Service& service,
                                  const Allocations& allocations) {
    if (service.is_labelled())
        return nullptr;
    if (!service.locator.empty())
        return find_locator(intent, service.locator);
    if (const auto held = allocations.services.find(service.name); held != allocations.services.end())
        if (const auto* locator = find_locator(intent, held->second.locator))
            return locator;
    const auto enabled = std::ranges::find_if(intent.locators, &intent::Locator::enabled);
    return enabled == intent.locators.end() ? nullptr : &*enabled;
}

// 0 if the locator is full. Starts a quarter of the way in, above what people number by hand. With
// NEXT-CSID only the local range will do: any other function would hide the node of that number.
uint32_t next_free_function(const intent::Locator& locator, const Taken& taken, Allocations& allocations) {
    auto& function = allocations.last.try_emplace(locator.name, locator.max_function() / 4).first->second;
    for (uint32_t tried = 0; tried < locator.max_function(); tried++) {
        function = function % locator.max_function() + 1;
        if (locator.csid == intent::Csid::next && !locator.is_in_local_range(function))
            function = locator.max_function() - locator.max_function() / 16; // the middle of that range
        if (!locator.find(function) && !taken.contains({&locator, function}))
            return function;
    }
    return 0;
}

// Labels go by the same rules, with the SRLB for their locator.
void allocate_labels(const intent::Intent& intent, Allocations& allocations,
                     std::map<std::string, Allocations::Function>& kept) {
    const auto& srlb = intent.mpls.srlb;
    std::set<Label> taken;
    std::vector<const intent::Service*> waiting;
    for (const auto& service : intent.services) {
        if (!service.is_labelled())
            continue;
        const auto held = allocations.services.find(service.name);
        if (service.sid_number) {
            taken.insert(*service.sid_number);
        } else if (held != allocations.services.end() && held->second.locator == Allocations::of_labels &&
                   srlb.index(held->second.value)) {
            const auto entry = kept.insert(*held).first;
            taken.insert(entry->second.value);
        } else if (!srlb.empty()) {
            waiting.push_back(&service);
        }
    }
    for (const auto* service : waiting) {
        auto& index = allocations.last.try_emplace(Allocations::of_labels, srlb.size() / 2).first->second;
        for (uint32_t tried = 0; tried < srlb.size() && !kept.contains(service->name); tried++) {
            index = (index + 1) % srlb.size();
            if (const Label label = srlb.label(index).value_or(0);
                !intent.mpls.bound.contains(label) && taken.insert(label).second)
                kept[service->name] = {Allocations::of_labels, label};
        }
    }
}

// Empty if the service can have the label, which is then added to `taken`.
std::string_view label_status(Label label, const intent::Mpls& mpls, std::set<Label>& taken) {
    if (label == 0)
        return "sid-allocation-pending";
    if (!mpls.srlb.empty() && !mpls.srlb.index(label) && !mpls.srgb.index(label))
        return "sid-out-of-bound";
    if (mpls.bound.contains(label) || taken.contains(label))
        return "sid-allocation-conflict";
    taken.insert(label);
    return "";
}

} // namespace

Allocations allocate(const intent::Intent& intent, Allocations allocations) {
    std::map<std::string, Allocations::Function> kept;
    std::vector<std::pair<const intent::Service*, const intent::Locator*>> waiting;
    Taken taken;
    for (const auto& service : intent.services) {
        const auto* locator = locator_of(intent, service, allocations);
        const auto held = allocations.services.find(service.name);
        if (!locator)
            continue;
        if (service.sid_number) {
            taken.emplace(locator, *service.sid_number);
        } else if (held != allocations.services.end() && held->second.locator == locator->name) {
            taken.emplace(locator, held->second.value);
            kept.insert(*held);
        } else {
            waiting.emplace_back(&service, locator);
        }
    }
    for (const auto& [service, locator] : waiting) {
        if (const uint32_t function = next_free_function(*locator, taken, allocations)) {
            taken.emplace(locator, function);
            kept[service->name] = {locator->name, function};
        }
    }
    allocate_labels(intent, allocations, kept);
    allocations.services = std::move(kept);
    return allocations;
}

std::vector<ServicePlan> bind_services(const intent::Intent& intent, const Allocations& allocations) {
    std::vector<ServicePlan> plans(intent.services.size());
    std::map<std::pair<const intent::Locator*, uint32_t>, const intent::Behavior*> taken;
    std::set<Label> taken_labels;
    // A static SID wins over a configured function, and that over an allocated one.
    for (const bool configured : {true, false}) {
        for (size_t i = 0; i < plans.size(); i++) {
            const auto& service = intent.services[i];
            auto& plan = plans[i];
            if (service.sid_number.has_value() != configured)
                continue;
            const auto held = allocations.services.find(service.name);
            plan.locator = locator_of(intent, service, allocations);
            plan.sid_number =
                service.sid_number.value_or(held == allocations.services.end() ? 0 : held->second.value);
            if (service.is_labelled())
                plan.status = label_status(plan.sid_number, intent.mpls, taken_labels);
            else if (plan.locator && plan.sid_number > plan.locator->max_function())
                plan.status = "sid-out-of-bound";
            else if (!plan.locator || plan.sid_number == 0 || !intent.is_up(*plan.locator))
                plan.status = "sid-allocation-pending";
            else if (const auto* sid = plan.locator->find(plan.sid_number))
                plan.winner = sid->behavior;
            else if (const auto [first, is_first] =
                         taken.try_emplace({plan.locator, plan.sid_number}, service.behavior);
                     !is_first)
                plan.winner = first->second;
            if (plan.winner)
                plan.status = "sid-allocation-conflict";
            plan.has_sid = plan.status.empty();
        }
    }
    return plans;
}

} // namespace srv6::compile
