// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/compile/plan.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

abi::label_action service_action(const intent::Service& service, const ServicePlan& plan) {
    if (plan.is_bypassed)
        return abi::LABEL_SKIP;
    return service.flags & abi::SERVICE_SR_AWARE ? abi::LABEL_SR_AWARE : abi::LABEL_PROXY;
}

// As for services: with no daemon to notice a link coming back, nothing is routed around it.
void bind_adjacency(const Neighbor& neighbor, const host::Host& host, LabelPlan& plan) {
    for (const Label label : neighbor.labels) {
        const auto target = neighbor.name.empty() ? neighbor.addresses[0].text() : neighbor.name;
        auto& binding =
            plan.labels.try_emplace(label, LabelBinding{.type = "adjacency", .target = target}).first->second;
        if (binding.type == "adjacency" && neighbor.link && (neighbor.link->is_up || !host.is_watched) &&
            !neighbor.addresses.empty() && binding.hops.size() < MAX_PATHS)
            binding.hops.push_back({.link = neighbor.link, .address = neighbor.addresses[0]});
    }
}

} // namespace

void plan_labels(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    auto& labels = plan.mpls.labels;
    if (!intent.mpls.is_used)
        return;
    labels[ipv4_explicit_null] = {.type = "explicit-null", .target = "IPv4", .action = abi::LABEL_POP};
    labels[ipv6_explicit_null] = {.type = "explicit-null", .target = "IPv6", .action = abi::LABEL_POP};
    for (const auto& [label, bound] : intent.mpls.statics) {
        if (bound.interface.empty())
            labels[label] = {.type = "static",
                             .target = fmt::format("table {}", bound.table),
                             .action = abi::LABEL_POP,
                             .table = bound.table};
        else
            labels[label] = {.type = "static",
                             .target = bound.interface,
                             .action = abi::LABEL_TO_PORT,
                             .hops = {{.link = host.find(bound.interface)}}};
    }
    for (size_t i = 0; i < intent.services.size(); i++) {
        const auto& service = intent.services[i];
        if (const auto label = plan.services[i].label())
            labels[*label] = {.type = "service",
                              .target = service.name,
                              .action = service_action(service, plan.services[i]),
                              .service = i};
    }
    const auto neighbors = find_neighbors(intent, plan.around, host);
    for (const auto& neighbor : neighbors)
        bind_adjacency(neighbor, host, plan.mpls);
    bind_prefix_sids(intent, plan.around, neighbors, host, plan.mpls);
}

std::vector<std::string> label_warnings(const Surroundings& around, const LabelPlan& plan) {
    constexpr size_t most = 20;
    std::vector<std::string> warnings;
    for (const auto& claim : plan.claims) {
        if (claim.lost_to)
            warnings.push_back(fmt::format("{} has no label: {} is for {}", claim.sid.prefix.text(),
                                           claim.label.value_or(0), printable(*claim.lost_to)));
        else if (claim.is_out_of_range)
            warnings.push_back(fmt::format("index {} of {} is outside the SRGB of {}",
                                           claim.index.value_or(0), claim.sid.prefix.text(),
                                           claim.label ? "a next hop" : "this node"));
    }
    if (around.topology)
        for (const auto& router : around.topology->routers)
            if (!router.refused_srgb.empty())
                warnings.push_back(fmt::format("the SRGB ranges of {} overlap, so none of them is used",
                                               in_quotes(router.name)));
    warnings.resize(std::min(warnings.size(), most));
    return warnings;
}

std::set<host::Gateway> labelled_gateways(const intent::Intent& intent, const Plan& plan,
                                          const host::Host& host) {
    std::set<host::Gateway> gateways;
    const auto add = [&](const host::Link* link, const std::optional<Address>& address) {
        if (link && link->is_up && address)
            gateways.insert({link->ifindex, address});
    };
    for (const auto& [label, binding] : plan.mpls.labels)
        if (binding.action == abi::LABEL_FORWARD)
            for (const auto& hop : binding.hops)
                add(hop.link, hop.address);
    for (const auto& service : intent.services)
        for (const auto& instance : service.instances)
            if (service.is_labelled() && service.flags & abi::SERVICE_SR_AWARE)
                add(host.find(instance.out_interface), instance.next_hop_address[abi::INNER_IPV4]);
    for (const auto& locator : intent.locators)
        for (const auto& sid : locator.sids)
            for (const auto& path : sid.paths)
                if (!path.labels.empty())
                    add(link_of(path.interface, path.next_hop, host), path.next_hop);
    return gateways;
}

} // namespace srv6::compile
