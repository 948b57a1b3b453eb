// SPDX-License-Identifier: Apache-2.0
// Finds the segment lists in a node's config, and where each segment was written.
#include <fmt/core.h>

#include "agent/intent/compression.h"
#include "agent/intent/fields.h"
#include "agent/intent/read.h"
#include "agent/offline/fleet.h"

namespace srv6::offline {
namespace {

using yang::Node;

Chain chain_of(Member& member, std::string name, unsigned payloads, const std::vector<Node>& entries,
               const char* leaf) {
    Chain chain{.from = &member, .name = std::move(name), .payloads = payloads};
    for (const Node entry : entries) {
        chain.places.push_back(entry[leaf]);
        chain.segments.push_back(Prefix::parse(entry[leaf].text()).value_or(Prefix{}).address);
    }
    chain.on_the_wire = chain.segments;
    return chain;
}

std::vector<unsigned> payloads_by_policy(const intent::Intent& intent) {
    std::vector<unsigned> payloads;
    for (const auto& policy : intent.policies) {
        const bool carries_frames = policy.headend->payload == intent::Payload::ethernet;
        payloads.push_back(carries_frames ? 1 << abi::INNER_ETHERNET : 0);
    }
    for (const auto& rule : intent.steering)
        if (rule.policy && !intent.policies[*rule.policy].carries_frames())
            payloads[*rule.policy] |=
                1 << (rule.destination.address.family == AF_INET ? abi::INNER_IPV4 : abi::INNER_IPV6);
    for (const auto& locator : intent.locators)
        for (const auto& sid : locator.sids)
            if (sid.policy)
                payloads[*sid.policy] |= 1 << abi::INNER_IPV6;
    return payloads;
}

void add_policy_chains(Member& member, Node root, std::vector<Chain>& chains) {
    const auto payloads = payloads_by_policy(member.intent);
    for (size_t i = 0; const Node entry : root["policies"].entries("policy")) {
        const auto& policy = member.intent.policies[i];
        for (const Node list : entry.entries("segment-list")) {
            if (!list["segments"])
                continue;
            const auto name = policy.lists.size() == 1
                                  ? policy.name
                                  : fmt::format("{}/{}", policy.name, list["name"].text());
            auto& chain = chains.emplace_back(
                chain_of(member, name, payloads[i], intent::entries_by(list, "segments", "index"), "sid"));
            chain.on_the_wire = intent::compress(chain.segments, policy.compression).value_or(chain.segments);
            chain.policy = &policy;
            chain.reduced = policy.headend->reduced;
            chain.is_inserted = policy.inserts();
        }
        i++;
    }
}

void add_path_chains(Member& member, Node locator_node, const intent::Locator& locator,
                     std::vector<Chain>& chains) {
    for (const Node entry : locator_node["static"]["local-sids"].entries("sid")) {
        const auto& sid = *locator.find(entry["function"].number());
        const bool carries_ipv4 = sid.behavior->flags == abi::SID_TAKES_IPV4;
        for (const Node path : entry[sid.behavior->container]["paths"].entries("path")) {
            if (const auto segments = path["sid-list"].entries("out-sid"); !segments.empty()) {
                chains.push_back(chain_of(member, locator.sid(sid.function).text(),
                                          1 << (carries_ipv4 ? abi::INNER_IPV4 : abi::INNER_IPV6), segments,
                                          "sid"));
                chains.back().reduced = sid.behavior->reduced;
            }
        }
    }
}

} // namespace

// The intent lists its objects in the order of the tree that it was read from.
void Fleet::add_chains(Member& member) {
    const Node root = member.document.tree["routing"]["segment-routing"];
    add_policy_chains(member, root, chains);
    const auto locators = root["srv6"]["locators"].entries("locator");
    for (size_t i = 0; i < locators.size(); i++)
        add_path_chains(member, locators[i], member.intent.locators[i], chains);
    for (size_t i = 0; const Node program : intent::service_programs(root)) {
        const auto& service = member.intent.services[i++];
        const Node cache = program["service-programming-info"]["sr-services"]["service-proxy"]["static-proxy"]
                                  ["packet-cache-info"];
        if (service.segments.empty())
            continue;
        // The lowest of a service's flags are a bit for each inner type that it takes.
        const unsigned payloads = service.flags & ((1 << abi::INNER_TYPES) - 1);
        chains.push_back(chain_of(member, service.name, payloads,
                                  intent::entries_by(cache, "srv6-sids", "index"), "srv6-sid"));
        chains.back().after = &service;
    }
}

} // namespace srv6::offline
