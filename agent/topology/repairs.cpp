// SPDX-License-Identifier: Apache-2.0
// TI-LFA (RFC 9855) and micro-loop avoidance. Both want the path that the network will converge on, as a
// list that holds on routers that have not converged yet.
#include "agent/topology/repairs.h"

#include <algorithm>

#include "agent/topology/path.h"
#include "common/error.h"

namespace srv6::topology {
namespace {

class RepairPlanner {
public:
    RepairPlanner(const Topology& topology, size_t own, const RepairRequest& request)
        : topology_(topology), own_(own), request_(request), views_{Igp(topology)} {
        for (const auto& before : request.before)
            views_.emplace_back(topology, *before);
    }

    // Of the routers that have each prefix, the nearest.
    std::map<Prefix, size_t> owners() const {
        std::map<Prefix, std::pair<uint64_t, size_t>> best;
        const auto& paths = views_[0].from(own_);
        for (const size_t router : paths.order) {
            for (const auto& [prefix, metric] : topology_.routers[router].prefixes) {
                const std::pair offer(router == own_ ? 0 : paths.distance[router] + metric, router);
                auto& held = best.try_emplace(prefix, offer).first->second;
                held = std::min(held, offer);
            }
        }
        std::map<Prefix, size_t> found;
        for (const auto& [prefix, offer] : best)
            found.emplace(prefix, offer.second);
        return found;
    }

    std::optional<Repair> repair_for(size_t target) const {
        if (target == own_)
            return std::nullopt;
        const auto first_links = views_[0].first_links(own_, target);
        if (std::any_of(views_.begin() + 1, views_.end(),
                        [&](const Igp& view) { return has_moved(target, first_links, view); })) {
            // A view in which the target was cut off allows no list, so the oldest give way.
            for (auto views = std::span(views_); views.size() > 1; views = views.first(views.size() - 1))
                if (auto repair = find(target, "", views))
                    return repair;
        }
        if (!request_.protects_links || first_links.empty())
            return std::nullopt;
        // With several ports, the kernel's route goes on by the others.
        const auto& port = topology_.links[first_links[0]].from_port;
        if (port.empty() || !std::ranges::all_of(first_links, [&](size_t link) {
                return topology_.links[link].from_port == port;
            }))
            return std::nullopt;
        return find(target, port, std::span(views_).first(1));
    }

private:
    bool has_moved(size_t target, const std::vector<size_t>& first_links, const Igp& view) const {
        const auto earlier = view.first_links(own_, target);
        if (std::ranges::count(earlier, Igp::gone) > 0)
            return true;
        return request_.avoids_loops && !earlier.empty() &&
               (earlier != first_links ||
                views_[0].from(own_).distance[target] != view.from(own_).distance[target]);
    }

    bool decapsulates(const Address& sid) const {
        for (const auto& link : topology_.links)
            if (link.end_x_sid == sid)
                return topology_.routers[link.from].decapsulates;
        const auto router = std::ranges::find(topology_.routers, sid, &Router::end_sid);
        return router != topology_.routers.end() && router->decapsulates;
    }

    // A last SID that keeps the outer header would drop the packet. The target's own End may do in its place.
    std::optional<Repair> end_where_decapsulated(Repair repair, const Router& target) const {
        if (repair.segments.empty() || decapsulates(repair.segments.back()))
            return repair;
        if (!target.decapsulates || !target.end_sid || repair.segments.size() == MAX_SEGMENTS)
            return std::nullopt;
        repair.segments.push_back(*target.end_sid);
        return repair;
    }

    // The packet's own destination does the work of the last segment. So the request has a stand-in for
    // that one, and room for it, and the repair leaves it out.
    std::optional<Repair> find(size_t target, const std::string& failed_port,
                               std::span<const Igp> views) const {
        PathRequest request{.destination = topology_.routers[target].name,
                            .allows_ecmp = true,
                            .last_sid = Address{},
                            .depth = MAX_SEGMENTS + 1,
                            .chooses_first_link = true};
        for (const auto& arc : views_[0].graph().arcs_from(own_))
            if (!failed_port.empty() && topology_.links[arc.id].from_port == failed_port)
                request.avoided_links.push_back(topology_.links[arc.id].name);
        try {
            const auto path = find_path(topology_, views, own_, request);
            Repair repair{.protects = failed_port, .first_link = path.links.front()};
            for (const auto& segment : std::span(path.segments).first(path.segments.size() - 1))
                repair.segments.push_back(segment.sid);
            return end_where_decapsulated(std::move(repair), topology_.routers[target]);
        } catch (const Error&) {
            return std::nullopt; // no other way, or no SIDs on it
        }
    }

    const Topology& topology_;
    size_t own_;
    const RepairRequest& request_;
    std::vector<Igp> views_; // the current one, then the earlier ones
};

} // namespace

std::map<Prefix, std::optional<Repair>> plan_repairs(const Topology& topology, size_t own,
                                                     const RepairRequest& request) {
    std::map<Prefix, std::optional<Repair>> repairs;
    if (!request.protects_links && request.before.empty())
        return repairs;
    const RepairPlanner planner(topology, own, request);
    std::map<size_t, std::optional<Repair>> by_router;
    for (const auto& [prefix, owner] : planner.owners()) {
        if (!by_router.contains(owner))
            by_router[owner] = planner.repair_for(owner);
        if (prefix.length > 0) // a default route would hide all that other protocols know
            repairs[prefix] = by_router[owner];
    }
    return repairs;
}

} // namespace srv6::topology
