// SPDX-License-Identifier: Apache-2.0
// Turns paths into segments: a breadth-first search, in which each step is one SID.
#include "agent/topology/segments.h"

#include <algorithm>
#include <deque>

namespace srv6::topology {
namespace {

// What the IGP does with packets that leave one router.
struct Reach {
    const Igp* igp = nullptr;
    const ShortestPaths* paths = nullptr;
    // By destination: whether every way that the IGP takes there is part of a best path. Unless the
    // request allows ECMP, there must also be only one way.
    std::vector<bool> stays_on_best;
    // By destination: the size of the smallest SRGB on those ways.
    std::vector<uint32_t> smallest_srgb;
};

class ListSearch {
public:
    ListSearch(const Topology& topology, std::span<const Igp> views, const BestPaths& best, size_t target,
               const PathRequest& request)
        : topology_(topology), views_(views), best_(best), request_(request), size_(topology.routers.size()),
          target_(target), end_(size_ * best.links.size()), steps_(end_ + 1) {}

    std::optional<Path> from(size_t source) {
        steps_[source].emplace();
        if (request_.chooses_first_link) {
            for (const auto& arc : views_[0].graph().arcs_from(source))
                if (best_.links[0][arc.id])
                    arrive(arc.to, {.from = source, .links = {arc.id}});
        } else {
            waiting_.push_back(source);
        }
        while (!waiting_.empty() && !steps_[end_]) {
            leave(waiting_.front());
            waiting_.pop_front();
        }
        if (!steps_[end_])
            return std::nullopt;

        Path path{.cost = best_.cost};
        for (size_t place = end_; place != source; place = steps_[place]->from) {
            const auto& step = *steps_[place];
            path.links.insert(path.links.begin(), step.links.begin(), step.links.end());
            if (step.segment)
                path.segments.insert(path.segments.begin(), *step.segment);
        }
        if (request_.last_label)
            path.segments.push_back({.kind = Segment::Kind::given,
                                     .target = topology_.routers[target_].name,
                                     .label = *request_.last_label});
        return path;
    }

private:
    struct Step {
        size_t from = 0; // a place
        std::vector<size_t> links;
        std::optional<Segment> segment;
    };

    Reach reach_from(size_t router, size_t stage, const Igp& igp) const {
        const auto& paths = igp.from(router);
        const size_t size = paths.distance.size();
        Reach reach{.igp = &igp,
                    .paths = &paths,
                    .stays_on_best = std::vector<bool>(size),
                    .smallest_srgb = std::vector<uint32_t>(size, UINT32_MAX)};
        std::vector<bool> seen(size);
        reach.stays_on_best[router] = true;
        for (const size_t at : paths.order) {
            if (at < size_)
                reach.smallest_srgb[at] =
                    std::min(reach.smallest_srgb[at], topology_.routers[at].srgb.size());
            for (const auto& arc : igp.graph().arcs_from(at)) {
                if (!paths.uses(arc))
                    continue;
                const bool is_on_best =
                    reach.stays_on_best[at] && arc.id != Igp::gone && best_.links[stage][arc.id];
                const bool other_ways_allow =
                    !seen[arc.to] || (request_.allows_ecmp && reach.stays_on_best[arc.to]);
                reach.stays_on_best[arc.to] = is_on_best && other_ways_allow;
                reach.smallest_srgb[arc.to] = std::min(reach.smallest_srgb[arc.to], reach.smallest_srgb[at]);
                seen[arc.to] = true;
            }
        }
        return reach;
    }

    // The label that leads to `router`, in the SRGB of `reader`.
    // A prefix that another router has too would not lead to this one for sure.
    std::optional<Label> node_label(size_t router, size_t reader, uint32_t smallest_srgb) const {
        const auto& owner = topology_.routers[router];
        const PrefixSid* chosen = nullptr;
        for (const auto& sid : owner.sids) {
            const auto is_shared = [&] {
                return std::ranges::count_if(topology_.routers, [&](const Router& each) {
                           return each.prefixes.contains(sid.prefix);
                       }) > 1;
            };
            if (!sid.is_local && owner.index_of(sid).value_or(0) < smallest_srgb &&
                (!chosen || sid.algorithm > chosen->algorithm) &&
                (sid.is_node || (sid.prefix.is_host() && !is_shared())))
                chosen = &sid;
        }
        if (!chosen)
            return std::nullopt;
        const auto index = owner.index_of(*chosen);
        return index ? topology_.routers[reader].srgb.label(*index) : chosen->value;
    }

    void arrive(size_t place, Step step) {
        const bool is_served = step.segment && step.segment->kind == Segment::Kind::service;
        const size_t goal = end_ - size_ + target_;
        // A label stack is complete at the destination, unless it would end with a service: a proxy needs
        // a label under its own.
        if (request_.as_labels && place == goal && (!is_served || request_.last_label))
            place = end_;
        if (steps_[place])
            return;
        steps_[place] = std::move(step);
        waiting_.push_back(place);
    }

    // The node's own SID, and the last one if the router is the destination.
    void go_to(size_t router, size_t stage, const Reach& reach, Step step) {
        const auto& owner = topology_.routers[router];
        const bool is_last = router == target_ && stage + 1 == best_.links.size();
        if (request_.as_labels) {
            if (const auto label = node_label(router, reach.paths->source, reach.smallest_srgb[router])) {
                step.segment = Segment{.kind = Segment::Kind::node, .target = owner.name, .label = *label};
                arrive(stage * size_ + router, std::move(step));
            }
        } else if (is_last && request_.last_sid) {
            step.segment =
                Segment{.kind = Segment::Kind::given, .target = owner.name, .sid = *request_.last_sid};
            arrive(end_, std::move(step));
        } else if (owner.end_sid) {
            step.segment = Segment{.kind = Segment::Kind::node, .target = owner.name, .sid = *owner.end_sid};
            arrive(is_last ? end_ : stage * size_ + router, std::move(step));
        }
    }

    // The SIDs that act at the router: its adjacencies and its services.
    void act_at(size_t router, size_t stage, const Step& so_far) {
        for (const auto& arc : views_[0].graph().arcs_from(router)) {
            const auto& link = topology_.links[arc.id];
            const bool has_sid = request_.as_labels ? link.label.has_value() : link.end_x_sid.has_value();
            if (!best_.links[stage][arc.id] || !has_sid)
                continue;
            Step step{.from = so_far.from,
                      .links = so_far.links,
                      .segment = Segment{.kind = Segment::Kind::adjacency,
                                         .target = link.name,
                                         .sid = link.end_x_sid.value_or(Address{}),
                                         .label = link.label.value_or(0)}};
            step.links.push_back(arc.id);
            arrive(stage * size_ + arc.to, std::move(step));
        }
        if (!best_.services[stage][router])
            return;
        const auto& owner = topology_.routers[router];
        if (const auto* service = find_service(owner, request_, stage)) {
            Step step{.from = so_far.from,
                      .links = so_far.links,
                      .segment = Segment{.kind = Segment::Kind::service,
                                         .target = service->name + " on " + owner.name,
                                         .sid = service->sid.value_or(Address{}),
                                         .label = service->label.value_or(0)}};
            arrive((stage + 1) * size_ + router, std::move(step));
        }
    }

    // Takes every step that one SID allows from a place. An SRv6 SID is routed to its node from anywhere,
    // but the label of an adjacency or a service works only where the packet already is.
    void leave(size_t place) {
        const size_t stage = place / size_;
        std::vector<Reach> reaches;
        for (const auto& igp : views_)
            reaches.push_back(reach_from(place % size_, stage, igp));
        const auto& reach = reaches[0];

        std::vector<std::pair<size_t, Step>> reached; // the farthest first
        for (auto router = reach.paths->order.rbegin(); router != reach.paths->order.rend(); ++router) {
            if (!std::ranges::all_of(reaches, [&](const Reach& each) { return each.stays_on_best[*router]; }))
                continue;
            Step step{.from = place};
            for (const auto& arc : reach.igp->graph().way_to(*router, *reach.paths))
                step.links.push_back(arc.id);
            std::ranges::reverse(step.links);
            reached.emplace_back(*router, std::move(step));
        }
        for (const auto& [router, step] : reached)
            go_to(router, stage, reach, step);
        for (const auto& [router, step] : reached)
            if (!request_.as_labels || step.links.empty())
                act_at(router, stage, step);
    }

    const Topology& topology_;
    std::span<const Igp> views_;
    const BestPaths& best_;
    const PathRequest& request_;
    size_t size_; // the number of routers
    size_t target_;
    size_t end_;                             // a place past all others, at which the list is complete
    std::vector<std::optional<Step>> steps_; // how each place was first reached
    std::deque<size_t> waiting_;
};

} // namespace

const Service* find_service(const Router& router, const PathRequest& request, size_t stage) {
    const auto found = std::ranges::find(router.services, request.services[stage], &Service::name);
    if (found == router.services.end())
        return nullptr;
    const bool has_sid = request.as_labels ? found->label.has_value() : found->sid.has_value();
    return has_sid ? &*found : nullptr;
}

std::optional<Path> shortest_list(const Topology& topology, std::span<const Igp> views, const BestPaths& best,
                                  size_t source, size_t target, const PathRequest& request) {
    return ListSearch(topology, views, best, target, request).from(source);
}

} // namespace srv6::topology
