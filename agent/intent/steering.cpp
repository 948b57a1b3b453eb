// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <charconv>
#include <netinet/in.h>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

// A rule, and the entry of the config that it came from.
struct Written {
    SteeringRule rule;
    Node entry;
    int condition_count = 0;
};

std::optional<PortRange> read_ports(Node leaf, Problems& problems) {
    if (!leaf)
        return std::nullopt;
    const auto ends = split(leaf.text(), '-');
    PortRange range;
    const auto parse = [](std::string_view text, uint16_t& port) {
        return std::from_chars(text.begin(), text.end(), port).ec == std::errc();
    };
    if (!parse(ends.front(), range.low) || !parse(ends.back(), range.high) || range.low > range.high)
        problems.add(leaf, fmt::format("{} is not a range of ports", in_quotes(leaf.text())),
                     "use ports up to 65535, the lower first");
    return range;
}

Conditions read_conditions(Node entry, Problems& problems) {
    Conditions conditions{.interface = read_interface(entry["interface"], problems),
                          .source = Prefix::parse(entry["source"].text()),
                          .protocol = read_protocol(entry["protocol"]),
                          .source_ports = read_ports(entry["source-port"], problems),
                          .destination_ports = read_ports(entry["destination-port"], problems)};
    if (const Node dscp = entry["dscp"])
        conditions.dscp = dscp.number();
    const auto protocol = conditions.protocol.value_or(IPPROTO_TCP);
    if ((conditions.source_ports || conditions.destination_ports) && protocol != IPPROTO_TCP &&
        protocol != IPPROTO_UDP && protocol != IPPROTO_SCTP)
        problems.add(entry["protocol"], "this protocol has no ports",
                     "use tcp, udp or sctp, or remove the ports");
    return conditions;
}

int count_conditions(const Conditions& all) {
    return !all.interface.empty() + all.source.has_value() + all.dscp.has_value() + all.protocol.has_value() +
           all.source_ports.has_value() + all.destination_ports.has_value();
}

// A rule that names no address is one for each family.
void read_ip_rule(Node entry, std::optional<uint32_t> policy, bool own_traffic, std::vector<Written>& rules,
                  Problems& problems) {
    const auto destination = Prefix::parse(entry["destination"].text());
    const auto conditions = read_conditions(entry, problems);
    if (destination && conditions.source && destination->address.family != conditions.source->address.family)
        problems.add(entry["source"], "source and destination are of different families",
                     "use IPv4 or IPv6 for both");
    Written written{.rule = {.table = read_table(entry["table"], problems),
                             .policy = policy,
                             .steers_own_traffic = own_traffic && destination && conditions.interface.empty(),
                             .after_decapsulation = entry["after-decapsulation"].is_true()},
                    .entry = entry,
                    .condition_count = count_conditions(conditions)};
    if (written.condition_count > 0)
        written.rule.conditions = std::make_shared<Conditions>(conditions);
    const auto& known = destination ? destination : conditions.source;
    for (const int family : {AF_INET, AF_INET6}) {
        written.rule.destination = destination.value_or(Prefix{{family}});
        if (!known || known->address.family == family)
            rules.push_back(written);
    }
}

uint32_t table_or_main(const SteeringRule& rule) {
    constexpr uint32_t linux_main_table = 254;
    return rule.table == 0 ? linux_main_table : rule.table;
}

bool same_traffic(const SteeringRule& a, const SteeringRule& b) {
    if (table_or_main(a) != table_or_main(b))
        return false;
    if (a.conditions && b.conditions)
        return *a.conditions == *b.conditions;
    return !a.conditions && !b.conditions;
}

// The dataplane tries the rules with conditions one by one, from the longest destination outward.
void check_rules(std::span<const Written> rules, Problems& problems) {
    std::vector<const Written*> chain;
    std::map<uint32_t, const Written*> plain_by_table;
    for (const auto& written : rules) {
        const auto& rule = written.rule;
        while (!chain.empty() && !chain.back()->rule.destination.contains(rule.destination.address))
            chain.pop_back();
        if (&written != rules.data() && (&written - 1)->rule.destination != rule.destination)
            plain_by_table.clear();

        const Written* twin = nullptr;
        if (!rule.conditions) {
            const auto [first, is_first] = plain_by_table.emplace(table_or_main(rule), &written);
            twin = is_first ? nullptr : first->second;
        } else if (chain.size() == MAX_NESTED_RULES) {
            problems.add(
                written.entry,
                fmt::format("more than {} rules with conditions cover this destination", MAX_NESTED_RULES),
                "merge some, or give them destinations that do not overlap");
            return;
        } else {
            for (const auto* other : chain)
                if (other->rule.destination == rule.destination && same_traffic(other->rule, rule))
                    twin = other;
            chain.push_back(&written);
        }
        if (twin)
            problems.add(
                written.entry,
                fmt::format("rule {} already steers this traffic", in_quotes(twin->entry["name"].text())),
                "keep one of the two");
    }
}

std::optional<uint32_t> read_rule_policy(Node entry, const PolicyNames& policies, Problems& problems) {
    const bool is_native = entry["native"].is_true();
    if (is_native && entry["policy"])
        problems.add(entry["policy"], "a native rule leaves its packets to Linux, and so has no policy",
                     "remove one of them");
    else if (!is_native && !entry["policy"])
        problems.add_missing(entry, "'policy' is missing", "add it");
    return policies.find(entry["policy"]);
}

// `last` is the last rule that its entry made.
void check_policy_takes(const Written& last, const Policy& policy, Problems& problems) {
    const Node entry = last.entry;
    const bool is_ipv4 = last.rule.destination.address.family == AF_INET;
    if (policy.is_from_gtp() && !is_ipv4)
        problems.add(entry, "H.M.GTP4.D takes IPv4 only", "give the rule an IPv4 destination");
    if (policy.inserts() && (is_ipv4 || (!entry["destination"] && !entry["source"])))
        problems.add(entry, "H.Insert takes IPv6 only", "give the rule an IPv6 destination");
    if (policy.carries_frames() && policy.is_labelled)
        problems.add(entry["policy"], "frames go under labels only from an l2-interface",
                     "use a policy with H.Encaps");
    if (last.rule.after_decapsulation && (policy.inserts() || policy.carries_frames()))
        problems.add(entry["after-decapsulation"],
                     fmt::format("{} cannot take what was just decapsulated", policy.headend->identity),
                     "use a policy with H.Encaps or H.Encaps.Red");
}

} // namespace

void read_steering(Node steering, const PolicyNames& policies, Intent& intent, Problems& problems) {
    const bool own_traffic = steering["own-traffic"].is_true();
    const auto entries = steering.entries("rule");
    check_limit(entries, max_rules, "steering rules", problems);
    std::vector<Written> rules;
    for (const Node entry : entries) {
        if (entry["l2-interface"] || entry["vlan"]) { // those are read_layer2()'s
            if (!entry["policy"])
                problems.add_missing(entry, "'policy' is missing", "add it");
            continue;
        }
        const auto index = read_rule_policy(entry, policies, problems);
        const auto* policy = index ? &policies[*index] : nullptr;
        const bool takes_own = !policy || (!policy->is_from_gtp() && !policy->carries_frames());
        read_ip_rule(entry, index, own_traffic && takes_own, rules, problems);
        if (policy && !rules.empty())
            check_policy_takes(rules.back(), *policy, problems);
    }
    std::ranges::sort(rules, [](const Written& a, const Written& b) {
        if (const auto order = a.rule.destination <=> b.rule.destination; order != 0)
            return order < 0;
        if (a.condition_count != b.condition_count)
            return a.condition_count > b.condition_count;
        return a.entry["name"].text() < b.entry["name"].text();
    });
    std::erase_if(rules, [&](const Written& written) { return problems.is_incomplete(written.entry); });
    check_rules(rules, problems);
    for (auto& written : rules)
        intent.steering.push_back(std::move(written.rule));
}

} // namespace srv6::intent
