#include <map>
#include <unordered_map>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

SegmentList read_segment_list(Node entry, Problems& problems) {
    SegmentList list{std::string(entry["name"].text()), entry["preference"].number(),
                     entry["weight"].number(1)};
    const auto segments = entries_by(entry, "segments", "index");
    check_limit(segments, MAX_SEGMENTS, "segments", problems);
    for (const Node segment : segments)
        if (const auto address = read_segment(segment["sid"], problems))
            list.segments.push_back(*address);
    return list;
}

std::string advise_on_policy(std::string_view name, const Intent& intent) {
    constexpr size_t worth_searching = 1000;
    std::vector<std::string> names;
    for (size_t i = 0; i < intent.policies.size() && i < worth_searching; i++)
        names.push_back(intent.policies[i].name);
    return names.empty() ? "add it under 'policies'"
                         : fmt::format("did you mean {}?", in_quotes(nearest(name, names)));
}

} // namespace

void read_policies(Node segment_routing, Intent& intent, Problems& problems) {
    const auto entries = segment_routing["policies"].entries("policy");
    const Node encapsulation = segment_routing["srv6"]["encapsulation"];
    if (!entries.empty() && !encapsulation["source-address"] && !problems.is_incomplete(encapsulation) &&
        !problems.is_incomplete(segment_routing["srv6"]) && !problems.is_incomplete(nullptr))
        problems.add(entries[0], "a policy needs a source for its outer header",
                     "set srv6/encapsulation/source-address");

    for (const Node entry : entries) {
        const Node headend = entry["headend-behavior"];
        Policy policy{std::string(entry["name"].text()), find_headend(headend.identity())};
        if (headend && !policy.headend)
            problems.add(headend, fmt::format("srv6ctl does not implement {}", headend.identity()),
                         "use H.Encaps or H.Encaps.Red");
        const auto lists = entry.entries("segment-list");
        check_limit(lists, MAX_PATHS, "segment lists", problems);
        for (const Node list : lists)
            policy.lists.push_back(read_segment_list(list, problems));
        intent.policies.push_back(std::move(policy));
    }
}

void read_steering(Node segment_routing, Intent& intent, Problems& problems) {
    std::unordered_map<std::string_view, uint32_t> policies;
    for (const auto& policy : intent.policies)
        policies.emplace(policy.name, policies.size());

    const auto entries = segment_routing["steering"].entries("rule");
    check_limit(entries, max_rules, "steering rules", problems);
    std::map<Prefix, Node> taken;
    for (const Node entry : entries) {
        const Node name = entry["policy"];
        const auto policy = policies.find(name.text());
        if (name && policy == policies.end() && !problems.is_incomplete(segment_routing["policies"]))
            problems.add(name, fmt::format("there is no policy {}", in_quotes(name.text())),
                         advise_on_policy(name.text(), intent));
        const auto destination = Prefix::parse(entry["destination"].text());
        if (!destination)
            continue;
        if (const auto [first, is_first] = taken.emplace(*destination, entry); !is_first)
            problems.add(entry["destination"],
                         fmt::format("rule {} already steers {}", in_quotes(first->second["name"].text()),
                                     destination->text()),
                         "keep one of the two");
        if (policy != policies.end())
            intent.steering.push_back({*destination, policy->second});
    }
}

} // namespace srv6::intent
