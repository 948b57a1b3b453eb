// SPDX-License-Identifier: Apache-2.0
#include "agent/state/notifications.h"

#include <nlohmann/json.hpp>

#include "common/json.h"

namespace srv6::state {
namespace {

Json behavior_of(const intent::Behavior& behavior) {
    return {{"end-behavior-type", intent::qualified_identity(behavior.identity)}};
}

// The model takes only IPv4 router ids.
void name_router(Json& content, const char* leaf, const topology::Router* router) {
    if (router && router->router_id && router->router_id->family == AF_INET)
        content[leaf] = router->router_id->text();
}

template <typename Notify>
void notify_of_labels(const compile::Plan& plan, Notify notify) {
    for (const auto& claim : plan.mpls.claims) {
        if (!claim.lost_to && !claim.is_out_of_range)
            continue;
        const uint32_t index = claim.index.value_or(claim.sid.value);
        const auto subject = claim.sid.prefix.text() + ' ' + std::to_string(index);
        Json content{{"received-target", claim.sid.prefix.text()},
                     {"routing-protocol", claim.owner ? plan.around.source : "config"}};
        if (claim.lost_to) {
            content.update(Json{{"original-target", *claim.lost_to}, {"index", index}});
            name_router(content, "new-sid-rtr-id", claim.owner);
            name_router(content, "original-sid-rtr-id", claim.winner);
            notify(subject, "ietf-segment-routing-mpls:segment-routing-global-sid-collision", content);
        } else {
            content["received-index"] = index;
            notify(subject, "ietf-segment-routing-mpls:segment-routing-index-out-of-range", content);
        }
    }
    if (!plan.around.topology)
        return;
    for (const auto& router : plan.around.topology->routers) {
        Json ranges;
        for (const auto& range : router.refused_srgb.ranges) {
            ranges.push_back({{"lower-bound", range.first},
                              {"upper-bound", range.last},
                              {"routing-protocol", plan.around.source}});
            name_router(ranges.back(), "originating-rtr-id", &router);
        }
        if (!ranges.empty())
            notify("srgb " + router.name, "ietf-segment-routing-mpls:segment-routing-srgb-collision",
                   Json{{"srgb-collisions", ranges}});
    }
}

} // namespace

std::vector<std::string> Notifier::changes(const intent::Intent& intent, const compile::Plan& plan) {
    std::map<std::string, std::string> now;
    std::vector<std::string> changed;
    const auto notify = [&](const std::string& subject, const char* notification, const Json& content) {
        auto text = Json{{notification, content}}.dump();
        if (standing_[subject] != text)
            changed.push_back(text);
        now[subject] = std::move(text);
    };
    for (const auto& locator : intent.locators)
        notify("locator " + locator.name, "ietf-srv6-base:srv6-locator-status-event",
               {{"operational-status", intent.is_up(locator) ? "up" : "down"}, {"locator", locator.name}});
    for (size_t i = 0; i < intent.services.size(); i++) {
        const auto& service = intent.services[i];
        const auto& binding = plan.services[i];
        if (binding.winner)
            notify("collision " + service.name, "ietf-srv6-base:srv6-sid-collision-event",
                   {{"sid", binding.locator->sid(binding.sid_number).text() + "/128"},
                    {"existing", behavior_of(*binding.winner)},
                    {"requested", behavior_of(*service.behavior)}});
        notify("service " + service.name, "ietf-sr-service-programming:service-program-oper-status",
               {{"name", service.name},
                {"oper-status", "ietf-sr-service-programming-types:" + std::string(binding.status)}});
    }
    for (const auto& learned : plan.learned_sids)
        if (learned.winner)
            notify("collision " + learned.address().text(), "ietf-srv6-base:srv6-sid-collision-event",
                   {{"sid", learned.address().text() + "/128"},
                    {"existing", behavior_of(*learned.winner)},
                    {"requested", behavior_of(*learned.sid.behavior)}});
    notify_of_labels(plan, notify);
    standing_ = std::move(now);
    return changed;
}

} // namespace srv6::state
