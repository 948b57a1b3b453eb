// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/headers.h"
#include "agent/compile/owners.h"

namespace srv6::compile {

abi::next_hop Compiler::labelled_hop(const host::Link* link, const std::optional<Address>& address) const {
    if (!link)
        return gateway(link, address);
    const auto known = host_.link_local_macs.find({link->ifindex, address});
    if (known == host_.link_local_macs.end())
        return gateway(link, address);
    return station_hop(*link, known->second);
}

abi::range Compiler::add_label_paths(const LabelBinding& binding, std::span<const Label> below) {
    std::vector<WeightedPath> paths;
    for (const auto& hop : binding.hops) {
        std::vector<Label> stack(below.begin(), below.end());
        if (hop.out)
            stack.insert(stack.begin(), *hop.out);
        const auto via =
            binding.action == abi::LABEL_TO_PORT ? port_hop(hop.link) : labelled_hop(hop.link, hop.address);
        paths.push_back({.path = {.via = via, .encap = build_stack(stack)}, .weight = hop.weight});
    }
    // Each stands by for the one before, for the moment between a link's failure and the new tables.
    for (size_t i = 0; i < paths.size(); i++)
        if (const auto& next = paths[(i + 1) % paths.size()].path;
            next.via.ifindex != paths[i].path.via.ifindex) {
            paths[i].standby = next;
            paths[i].path.dependency = depend_on_link(paths[i].path.via.ifindex);
        }
    return add_paths(paths);
}

// For a packet whose last label is that of a bypassed static proxy: the labels that the proxy would have
// pushed, along the paths of the first of them.
abi::range Compiler::add_bypass_paths(const intent::Service& service) {
    if (service.labels.empty())
        return {};
    const auto first = plan_.mpls.labels.find(service.labels[0]);
    if (first == plan_.mpls.labels.end() || first->second.action != abi::LABEL_FORWARD)
        return {};
    return add_label_paths(first->second, std::span(service.labels).subspan(1));
}

void Compiler::add_labels() {
    auto& settings = tables_.settings;
    settings.has_labels = intent_.mpls.is_used;
    settings.propagate_label_ttl = intent_.mpls.propagates_ttl;
    auto* next_block = settings.label_blocks;
    for (const auto* block : {&intent_.mpls.srgb, &intent_.mpls.srlb})
        for (const auto& range : block->ranges)
            *next_block++ = {.first = range.first, .count = range.size()};

    for (const auto& [label, binding] : plan_.mpls.labels) {
        abi::label entry{.id = abi::label_id(label),
                         .counter = slots_.counters.claim(label_owner(label, binding, intent_)),
                         .action = binding.action};
        if (binding.action == abi::LABEL_POP)
            entry.table = binding.table;
        else if (binding.action == abi::LABEL_SKIP)
            entry.paths = add_bypass_paths(intent_.services[binding.service]);
        else if (binding.type == "service")
            entry.service = service_indexes_[binding.service];
        else
            entry.paths = add_label_paths(binding, {});
        tables_.labels.push_back(entry);
    }
}

} // namespace srv6::compile
