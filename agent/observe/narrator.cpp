// SPDX-License-Identifier: Apache-2.0
#include "agent/observe/narrator.h"

#include <linux/if_ether.h>

#include <nlohmann/json.hpp>

#include "agent/compile/owners.h"
#include "agent/observe/decode.h"

namespace srv6::observe {
namespace {

const char* result_of(const abi::observation& seen) {
    if (seen.reason != 0 || seen.outcome > abi::BEFORE_DROPS)
        return "dropped";
    if (seen.outcome == abi::PASS)
        return seen.step_count > 0 ? "delivered" : "passed";
    return seen.outcome == abi::SENT ? "sent" : "copied";
}

} // namespace

Narrator::Narrator(const state::Sources& sources) : ledger_(sources.route_copy.ledger) {
    const auto add = [&](const std::string& owner, Step step) {
        if (const auto counter = sources.counters.slots.find(owner))
            steps_[*counter] = std::move(step);
    };
    const auto& intent = sources.intent;
    for (const auto& locator : intent.locators) {
        add(compile::locator_owner(locator), {.sid = locator.prefix.address, .behavior = "uN"});
        for (const auto& sid : locator.sids)
            add(compile::sid_owner(locator, sid),
                {.sid = locator.sid(sid.function), .behavior = sid.behavior->identity});
    }
    for (size_t i = 0; i < intent.services.size(); i++) {
        const auto& service = intent.services[i];
        const auto& plan = sources.plan.services[i];
        const std::string_view behavior =
            service.is_labelled() ? service.behavior->behaviour : service.behavior->identity;
        add(compile::service_owner(service, "bypassed"), {.sid = plan.sid(),
                                                          .behavior = plan.is_bypassed ? "bypass" : behavior,
                                                          .service = service.name,
                                                          .label = plan.label()});
        add(compile::service_owner(service, "out"), {.behavior = behavior, .service = service.name});
    }
    for (const auto& learned : sources.plan.learned_sids)
        if (!learned.winner)
            add(compile::sid_owner(*learned.locator, learned.sid),
                {.sid = learned.address(), .behavior = learned.sid.behavior->identity});
    add(compile::repairs_owner, {.behavior = "repair"});
    for (const auto& [label, binding] : sources.plan.mpls.labels)
        if (binding.type != "service")
            add(compile::label_owner(label, binding, intent), {.behavior = binding.type, .label = label});
    for (const auto& policy : intent.policies)
        for (const auto& list : policy.lists)
            add(compile::list_owner(policy, list),
                {.behavior = policy.is_labelled ? "push" : policy.headend->identity,
                 .policy = policy.name,
                 .list = list.name});
    for (const auto& [name, link] : sources.host.links)
        interfaces_[link.ifindex] = name;
}

Json Narrator::frame_data(const abi::capture& frame) const {
    std::string bytes(bytes_of(frame.bytes).substr(0, frame.len));
    // A VLAN tag that was reported beside the bytes is shown in its place, behind the two MACs.
    constexpr size_t tag_at = size_t{2} * ETH_ALEN;
    constexpr uint32_t tag_size = 4;
    const bool has_tag = frame.vlan != 0 && bytes.size() >= tag_at;
    if (has_tag)
        bytes.insert(tag_at, {'\x81', 0, static_cast<char>(frame.vlan >> 8), static_cast<char>(frame.vlan)});
    const auto name = interfaces_.find(frame.ifindex);
    return {{"interface", name != interfaces_.end() ? name->second : std::to_string(frame.ifindex)},
            {"length", frame.len + (has_tag ? tag_size : 0)},
            {"summary", summarize_frame(bytes)},
            {"bytes", to_hex(bytes)}};
}

Json Narrator::kernel_step_data(uint32_t counter) const {
    const auto entry = ledger_ ? ledger_->find(counter) : std::nullopt;
    Json data;
    if (entry && entry->sid)
        data["sid"] = entry->sid->address.text();
    data["behavior"] = entry ? entry->route->behavior() : "seg6 route";
    data["owner"] = "kernel";
    if (entry && !entry->sid)
        data["policy"] = state::kernel_policy_name(*entry);
    return data;
}

Json Narrator::step_data(uint32_t counter) const {
    if (counter & STEP_FOLLOWED)
        return kernel_step_data(counter & ~STEP_FOLLOWED);
    const auto found = steps_.find(counter);
    const auto& step = found == steps_.end() ? Step{.behavior = "(no longer configured)"} : found->second;
    Json data;
    if (step.sid)
        data["sid"] = step.sid->text();
    if (step.label)
        data["label"] = *step.label;
    data["behavior"] = step.behavior;
    if (!step.service.empty())
        data["service"] = step.service;
    if (!step.policy.empty())
        data.update(Json{{"policy", step.policy}, {"segment-list", step.list}});
    return data;
}

Json Narrator::tell(const abi::observation& seen) const {
    Json data{{"in", frame_data(seen.in)}};
    for (const uint32_t counter :
         std::span(seen.steps).first(std::min<size_t>(seen.step_count, MAX_OBSERVED_STEPS)))
        data["step"].push_back(step_data(counter));
    if (seen.is_oam)
        data["oam"] = true;
    data["result"] = result_of(seen);
    // If an ICMP error went in the place of a dropped packet, only `reason` tells of the drop.
    const auto drop_code = seen.reason != 0 ? seen.reason : seen.outcome;
    for (const auto& reason : state::drop_reasons)
        if (reason.code == drop_code)
            data.update(Json{{"reason", reason.name}, {"description", reason.description}});
    for (const auto& reason : state::left_reasons)
        if (reason.code == seen.left_because)
            data.update(Json{{"reason", reason.name}, {"description", reason.description}});
    if (seen.outcome == abi::SENT)
        data["out"] = frame_data(seen.out);
    if (seen.outcome == abi::SENT && seen.gateway_family != 0)
        data["out"]["next-hop"] = Address::from_bytes(seen.gateway_family, &seen.gateway).text();
    return data;
}

} // namespace srv6::observe
