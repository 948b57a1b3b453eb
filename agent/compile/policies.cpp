// SPDX-License-Identifier: Apache-2.0
// Which of a policy's lists are in use: RFC 9256 2.9, 2.11 and 5.
#include <algorithm>
#include <climits>

#include <fmt/core.h>

#include "agent/compile/paths.h"
#include "agent/compile/plan.h"
#include "agent/intent/compression.h"
#include "common/error.h"
#include "common/text.h"

namespace srv6::compile {
namespace {

class ListFinder {
public:
    ListFinder(const intent::Intent& intent, const Surroundings& around, const host::Host& host)
        : intent_(intent), around_(around), host_(host) {}

    ComputedList find(const intent::Policy& policy, topology::PathRequest request) {
        if (!around_.topology || !around_.own)
            return {.problem = "this node is not in the topology"};
        if (views_.empty())
            prepare();
        request.avoided_links.insert(request.avoided_links.end(), dead_links_.begin(), dead_links_.end());
        if (request.as_labels)
            request.depth = intent_.mpls.depth;
        else if (policy.compression.flavor == intent::Csid::none)
            request.depth = intent_.msd.pushed;
        else
            request.depth = UINT_MAX; // the limit applies once the segments are packed
        ComputedList found;
        try {
            for (const auto& segment :
                 topology::find_path(*around_.topology, views_, *around_.own, request).segments) {
                if (request.as_labels)
                    found.labels.push_back(segment.label);
                else
                    found.segments.push_back(segment.sid);
            }
        } catch (const Error& error) {
            return {.problem = error.what()};
        }
        const auto packed = intent::compress(found.segments, policy.compression);
        if (!packed || packed->size() > intent_.msd.pushed || found.labels.size() > MAX_LABELS)
            return {.problem = "the best path takes more segments than this node can push"};
        return found;
    }

private:
    // The node knows of its own links before the topology does.
    void prepare() {
        views_.emplace_back(*around_.topology);
        for (const auto& neighbor : find_neighbors(intent_, around_, host_))
            if (neighbor.topology_link && neighbor.link && !neighbor.link->is_up && host_.is_watched)
                dead_links_.push_back(around_.topology->links[*neighbor.topology_link].name);
    }

    const intent::Intent& intent_;
    const Surroundings& around_;
    const host::Host& host_;
    std::vector<topology::Igp> views_;
    std::vector<std::string> dead_links_;
};

// A computed list of SIDs is reachable because the topology says so.
bool is_usable(const intent::SegmentList& list, const PolicyPlan& policy, const intent::Intent& intent,
               const Plan& plan, const host::Host& host) {
    if (!policy.labels_of(list).empty()) {
        const auto first = plan.mpls.labels.find(policy.labels_of(list)[0]);
        return first != plan.mpls.labels.end() && first->second.is_usable();
    }
    return !policy.segments_of(list).empty() &&
           (list.request || is_reachable(list.segments[0], intent, host));
}

} // namespace

void plan_policies(const intent::Intent& intent, const host::Host& host, Plan& plan) {
    ListFinder finder(intent, plan.around, host);
    for (const auto& policy : intent.policies) {
        auto& planned = plan.policies.emplace_back();
        for (const auto& list : policy.lists) {
            const auto name = [&] {
                return fmt::format("list {} of policy {}", in_quotes(list.name), in_quotes(policy.name));
            };
            if (list.request) {
                auto& computed = planned.computed[&list];
                computed = finder.find(policy, *list.request);
                if (!computed.problem.empty())
                    plan.warnings.push_back(fmt::format("{} has no path: {}", name(), computed.problem));
            } else if (const auto labels = planned.labels_of(list);
                       !labels.empty() && !plan.mpls.labels.contains(labels[0]))
                plan.warnings.push_back(fmt::format(
                    "{} starts with label {}, which is not bound on this node", name(), labels[0]));
        }
        const auto rank = [&](const intent::SegmentList& list) {
            return std::pair(is_usable(list, planned, intent, plan, host), list.preference);
        };
        const auto best = rank(*std::ranges::max_element(policy.lists, {}, rank));
        const bool best_is_usable = best.first;
        planned.is_up = intent.runs(policy) && best_is_usable;
        for (const auto& list : policy.lists)
            if (rank(list) == best && !(planned.segments_of(list).empty() && planned.labels_of(list).empty()))
                planned.installed.push_back(&list);
        for (const auto& list : policy.lists)
            if (is_usable(list, planned, intent, plan, host))
                planned.usable.push_back(&list);
        std::ranges::stable_sort(planned.usable, std::greater(), &intent::SegmentList::preference);
    }
}

} // namespace srv6::compile
