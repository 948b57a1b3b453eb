#include "agent/state/notifications.h"

#include <nlohmann/json.hpp>

namespace srv6::state {
namespace {

using Json = nlohmann::ordered_json;

Json behavior_of(const intent::Behavior& behavior) {
    return {{"end-behavior-type", "ietf-srv6-types:" + behavior.identity}};
}

} // namespace

std::vector<std::string> Notifier::changes(const intent::Intent& intent, const compile::Plan& plan) {
    std::map<std::string, std::string> now;
    std::vector<std::string> changed;
    const auto state = [&](const std::string& subject, const char* notification, const Json& content) {
        const auto& text = now[subject] = Json{{notification, content}}.dump();
        if (standing_[subject] != text)
            changed.push_back(text);
    };
    for (const auto& locator : intent.locators)
        state("locator " + locator.name, "ietf-srv6-base:srv6-locator-status-event",
              {{"operational-status", intent.is_up(locator) ? "up" : "down"}, {"locator", locator.name}});
    for (size_t i = 0; i < intent.services.size(); i++) {
        const auto& service = intent.services[i];
        const auto& binding = plan.services[i];
        if (binding.winner)
            state("collision " + service.name, "ietf-srv6-base:srv6-sid-collision-event",
                  {{"sid", binding.locator->sid(binding.function).text() + "/128"},
                   {"existing", behavior_of(*binding.winner)},
                   {"requested", behavior_of(*service.behavior)}});
        state("service " + service.name, "ietf-sr-service-programming:service-program-oper-status",
              {{"name", service.name},
               {"oper-status", "ietf-sr-service-programming-types:" + std::string(binding.status)}});
    }
    standing_ = std::move(now);
    return changed;
}

} // namespace srv6::state
