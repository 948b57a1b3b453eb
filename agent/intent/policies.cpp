// SPDX-License-Identifier: Apache-2.0
#include <utility>

#include <fmt/core.h>

#include "agent/intent/compression.h"
#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

Compression read_compression(Node node) {
    const auto block = Prefix::parse(node["block"].text());
    const bool is_replace = node["flavor"].text() == "replace";
    const unsigned length = node["csid-length"].number(is_replace ? 32 : 16);
    if (!block)
        return {};
    return {.flavor = is_replace ? Csid::replace : Csid::next, .block = *block, .csid_length = length};
}

SegmentList read_segment_list(Node entry, const Policy& policy, Problems& problems) {
    const auto& compression = policy.compression;
    // An inserted SRH also holds the packet's destination.
    const size_t most_segments = MAX_SEGMENTS - (policy.inserts() ? 1 : 0);
    SegmentList list{.name = std::string(entry["name"].text()),
                     .preference = entry["preference"].number(),
                     .weight = entry["weight"].number(1)};
    list.labels = read_stack(entries_by(entry, "labels", "index"), "label", problems);
    if (const Node computed = entry["computed"])
        list.request = std::make_shared<topology::PathRequest>(read_path_request(computed, problems));
    const auto segments = entries_by(entry, "segments", "index");
    for (const Node segment : segments)
        if (const auto address = read_segment(segment["sid"], problems))
            list.segments.push_back(*address);

    const auto packed = compress(list.segments, compression);
    if (!packed)
        problems.add(
            entry,
            "a REPLACE-CSID sequence ends at index 0, and its last node would misread the segment after it",
            "lengthen or shorten the sequence, or end the list with it");
    else if (packed->size() > most_segments)
        problems.add(segments[most_segments],
                     fmt::format("there are {} segments{}, and the limit is {}", packed->size(),
                                 compression.flavor == Csid::none ? "" : " once packed", most_segments),
                     "remove some, or use a binding SID");
    return list;
}

void read_policy_source(Node leaf, Policy& policy, Problems& problems) {
    if (leaf && policy.is_labelled)
        problems.add(leaf, "this is for SRv6, and the policy pushes labels", "remove it");
    else if (leaf && policy.is_from_gtp())
        problems.add(leaf, "H.M.GTP4.D makes its source from h-m-gtp4-d/source-prefix", "remove it");
    else if (leaf && policy.inserts())
        problems.add(leaf, "H.Insert leaves the packet its own source", "remove it");
    policy.source = read_source(leaf, problems);
}

} // namespace

void read_policies(Node segment_routing, Intent& intent, Problems& problems) {
    bool has_asked_for_source = false;
    for (const Node entry : segment_routing["policies"].entries("policy")) {
        Policy policy{.name = std::string(entry["name"].text()),
                      .headend = find_headend(entry["headend-behavior"].identity()),
                      .allows_native = entry["on-failure"].text() == "native",
                      .compression = read_compression(entry["compression"])};
        const auto lists = entry.entries("segment-list");
        check_limit(lists, MAX_PATHS, "segment lists", problems);
        for (const Node list : lists) {
            policy.lists.push_back(read_segment_list(list, policy, problems));
            policy.is_labelled = policy.lists[0].is_labelled();
            if (policy.lists.back().is_labelled() != policy.is_labelled && !problems.is_incomplete(list) &&
                !problems.is_incomplete(lists[0]))
                problems.add(list, "the policy has lists of both labels and SRv6 SIDs", "make two policies");
        }
        if (policy.is_labelled &&
            (entry["compression"] || policy.inserts() || (policy.headend && policy.headend->reduced)))
            problems.add(entry[entry["compression"] ? "compression" : "headend-behavior"],
                         "this is for SRv6, and the policy pushes labels",
                         "remove it; for frames, use H.Encaps.L2");
        read_policy_source(entry["source-address"], policy, problems);
        if (policy.is_from_gtp()) {
            read_mobile_policy(entry, policy, problems);
        } else if (!policy.is_labelled && !policy.inserts() && !policy.source && !has_asked_for_source) {
            require_source(entry, problems);
            has_asked_for_source = true;
        }
        intent.policies.push_back(std::move(policy));
    }
}

PolicyNames::PolicyNames(const Intent& intent, Node segment_routing, Problems& problems)
    : intent_(intent), problems_(problems),
      is_complete_(!problems.is_incomplete(segment_routing["policies"]) && !problems.is_incomplete(nullptr)) {
    for (const auto& policy : intent.policies)
        indexes_.emplace(policy.name, indexes_.size());
}

std::optional<uint32_t> PolicyNames::find(Node leaf) const {
    const auto found = indexes_.find(leaf.text());
    if (found == indexes_.end()) {
        if (!leaf || !is_complete_)
            return std::nullopt;
        constexpr size_t worth_searching = 200;
        std::vector<std::string> names;
        for (size_t i = 0; i < intent_.policies.size() && i < worth_searching; i++)
            names.push_back(intent_.policies[i].name);
        problems_.add(leaf, fmt::format("there is no policy {}", in_quotes(leaf.text())),
                      names.empty()
                          ? "add it under 'policies'"
                          : fmt::format("did you mean {}?", in_quotes(nearest(leaf.text(), names))));
        return std::nullopt;
    }
    return found->second;
}

std::optional<uint32_t> PolicyNames::find(Node leaf, Payload payload) const {
    const auto index = find(leaf);
    if (const auto* headend = index ? intent_.policies[*index].headend : nullptr;
        headend && headend->payload != payload)
        problems_.add(leaf,
                      fmt::format("policy {} is {}, which does not carry {}", in_quotes(leaf.text()),
                                  headend->identity,
                                  payload == Payload::ip ? "IP packets" : "Ethernet frames"),
                      payload == Payload::ip ? "use a policy with H.Encaps or H.Encaps.Red"
                                             : "use a policy with H.Encaps.L2 or H.Encaps.L2.Red");
    return index;
}

std::optional<uint32_t> PolicyNames::find_bound(Node leaf, bool pushes_labels) const {
    const auto index = find(leaf, Payload::ip);
    if (index && intent_.policies[*index].is_from_gtp())
        problems_.add(leaf, fmt::format("policy {} is H.M.GTP4.D", in_quotes(leaf.text())),
                      "use one with H.Encaps or H.Encaps.Red");
    else if (index && intent_.policies[*index].is_labelled != pushes_labels)
        problems_.add(leaf,
                      fmt::format("policy {} pushes {}", in_quotes(leaf.text()),
                                  pushes_labels ? "SRv6 SIDs" : "labels"),
                      pushes_labels ? "bind it with End.B6.Encaps" : "bind it with End.BM");
    return index;
}

} // namespace srv6::intent
