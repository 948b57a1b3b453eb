// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

// The frames of a port or VLAN can go one way only.
class Attachments {
public:
    Attachments(const Intent& intent, Problems& problems) : problems_(problems) {
        for (const auto& service : intent.services)
            for (const auto& instance : service.instances)
                users_[{instance.in_interface}] = "service " + in_quotes(service.name);
    }

    Attachment claim(Node interface, Node vlan, const std::string& user) {
        Attachment attachment{read_interface(interface, problems_), static_cast<uint16_t>(vlan.number())};
        const auto [first, is_first] = users_.emplace(attachment, user);
        if (interface && !is_first)
            problems_.add(interface, fmt::format("{} already takes these frames", first->second),
                          "use another interface or VLAN");
        return attachment;
    }

private:
    Problems& problems_;
    std::map<Attachment, std::string> users_;
};

Bridge read_bridge(Node entry, const PolicyNames& policies, Attachments& attachments, Problems& problems) {
    Bridge bridge{.ageing_seconds = entry["ageing-time"].number()};
    auto members = entry.entries("port");
    for (const Node port : members) {
        auto attachment =
            attachments.claim(port["interface"], port["vlan"], fmt::format("bridge {}", entry["id"].text()));
        bridge.ports.push_back({.attachment = std::move(attachment),
                                .segment = static_cast<uint16_t>(port["ethernet-segment"].number())});
    }
    for (const Node peer : entry.entries("peer")) {
        members.push_back(peer);
        const auto policy = [&](Node leaf) {
            const auto found = policies.find(leaf, Payload::ethernet);
            if (found && policies[*found].is_labelled)
                problems.add(leaf, "a bridge reaches its peers by SRv6, and this policy has labels",
                             "use one with segments");
            return found.value_or(0);
        };
        bridge.peers.push_back({.source = read_segment(peer["source-address"], problems).value_or(Address{}),
                                .unicast_policy = policy(peer["unicast-policy"]),
                                .flood_policy = policy(peer["flood-policy"]),
                                .argument_offset = peer["argument-offset"].number()});
    }
    check_limit(members, MAX_FLOOD, "ports and peers", problems);
    return bridge;
}

// A SID's table must lead somewhere: End.DT2M's own paths are enough for a bridge.
void check_tables(Node srv6, const Intent& intent, Problems& problems) {
    std::vector<std::pair<const Locator*, const Sid*>> users;
    std::map<uint32_t, size_t> flood_ports;
    for (const auto& locator : intent.locators) {
        for (const auto& sid : locator.sids) {
            if (sid.l2_table == 0)
                continue;
            users.emplace_back(&locator, &sid);
            flood_ports[sid.l2_table] += sid.paths.size();
        }
    }
    for (const auto& [locator, sid] : users) {
        const bool by_vlan = sid->behavior->code == abi::BEHAVIOR_END_DX2V;
        const bool has_table = by_vlan
                                   ? intent.vlan_tables.contains(sid->l2_table)
                                   : intent.bridges.contains(sid->l2_table) || flood_ports[sid->l2_table] > 0;
        if (has_table)
            continue;
        const Node locator_node = srv6["locators"].entries("locator").at(locator - intent.locators.data());
        for (const Node entry : locator_node["static"]["local-sids"].entries("sid"))
            if (entry["function"].number() == sid->function)
                problems.add(
                    entry[sid->behavior->container],
                    fmt::format("there is no {} {}", by_vlan ? "vlan-table" : "bridge", sid->l2_table),
                    "add it under 'layer2'");
    }
}

} // namespace

void read_layer2(Node segment_routing, const PolicyNames& policies, Intent& intent, Problems& problems) {
    Attachments attachments(intent, problems);
    for (const Node rule : segment_routing["steering"].entries("rule")) {
        if (!rule["l2-interface"] && !rule["vlan"])
            continue;
        auto attachment =
            attachments.claim(rule["l2-interface"], rule["vlan"], "rule " + in_quotes(rule["name"].text()));
        const uint32_t policy = policies.find(rule["policy"], Payload::ethernet).value_or(0);
        intent.pseudowires.push_back({.attachment = std::move(attachment), .policy = policy});
    }

    const Node layer2 = segment_routing["layer2"];
    for (const Node table : layer2.entries("vlan-table")) {
        auto& ports = intent.vlan_tables[read_table(table["id"], problems)];
        for (const Node entry : table.entries("entry"))
            ports[entry["vlan"].number()] = read_interface(entry["interface"], problems);
    }
    for (const Node entry : layer2.entries("bridge"))
        intent.bridges[read_table(entry["id"], problems)] =
            read_bridge(entry, policies, attachments, problems);
    if (!problems.is_incomplete(layer2))
        check_tables(segment_routing["srv6"], intent, problems);
}

} // namespace srv6::intent
