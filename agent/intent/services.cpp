// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <map>
#include <set>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "agent/intent/read.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

constexpr std::array locator_trees{"end-AS", "end-AD", "end-AM"};

bool is_on_labels(Node program) {
    return program.parent().name() == "mpls-static-service-programming" ||
           program["service-programming-info"]["dataplane"].text() == "mpls";
}

class ServiceReader {
public:
    ServiceReader(Intent& intent, Problems& problems) : intent_(intent), problems_(problems) {}

    void read(Node entry) {
        const Node info = entry["service-programming-info"];
        for (const auto* descriptive : {"service-name", "service-type", "service-variant"})
            info[descriptive]; // marked as read
        Service service{.name = std::string(entry["name"].text()),
                        .behavior = read_behavior(entry, info),
                        .admin_up = info["admin-status"].text() == "up",
                        .is_down_by_default = !info["admin-status"].is_given(),
                        .flags = is_on_labels(entry) ? unsigned{abi::SERVICE_LABELLED} : 0};
        intent_.mpls.is_used |= service.is_labelled();
        const Node parameters = service.behavior ? parameters_of(info, *service.behavior) : Node();
        if (!parameters) {
            entry.accept();
            return;
        }
        if (!names_.insert(service.name).second)
            problems_.add(entry, fmt::format("another tree has a program named {}", in_quotes(service.name)),
                          "rename one");

        read_binding(entry, service);
        read_service_parameters(parameters, info["service-instance"].number(), service, problems_);
        const bool had_room = flows_ <= max_flows;
        flows_ += service.max_flows;
        if (had_room && flows_ > max_flows)
            problems_.add(parameters,
                          fmt::format("the services' max-flows add up to more than {}", max_flows),
                          "lower some");
        claim_returns(parameters, service);
        intent_.services.push_back(std::move(service));
    }

private:
    const Behavior* read_behavior(Node entry, Node info) {
        const auto tree = entry.parent().name();
        if (tree == "end-AS" || tree == "end-AD")
            return find_behavior(tree == "end-AS" ? "End.AS" : "End.AD");
        const auto* behavior = find_service_behavior(info["behaviour"].identity());
        if (tree == "end-AM") {
            if (!behavior || behavior->code == abi::BEHAVIOR_END_AM)
                return behavior;
            problems_.add(info["behaviour"], "end-AM holds masquerading proxies only",
                          "move it to service-programming");
            return nullptr;
        }
        if (!is_on_labels(entry))
            return info["dataplane"] ? behavior : nullptr;
        if (!behavior || behavior->code != abi::BEHAVIOR_END_AM)
            return behavior;
        problems_.add(info["behaviour"], "masquerading needs an SRH, so it does not work on labels",
                      "use a static or dynamic proxy");
        return nullptr;
    }

    // Reports missing parameters, except of the proxies under service-programming: there the schema does.
    Node parameters_of(Node info, const Behavior& behavior) {
        const bool is_aware = behavior.code == abi::BEHAVIOR_END_AN;
        const Node of_labels = info["sr-services"]["static-mpls-service-proxy"];
        Node holder = info["sr-services"];
        if (!is_aware)
            holder = of_labels ? of_labels : holder["service-proxy"];
        const Node parameters = holder[behavior.container];
        if (!parameters && (is_aware || !info.parent().parent().name().ends_with("service-programming")) &&
            !problems_.is_incomplete(holder) && !problems_.is_incomplete(info["sr-services"]))
            problems_.add_missing(
                info, "the program does not say where its service is",
                fmt::format("add sr-services/{}{}", is_aware ? "" : "service-proxy/", behavior.container));
        return parameters;
    }

    void read_binding(Node entry, Service& service) {
        if (const Node label = entry["sid"]) {
            service.sid_number = label.number();
            if (service.sid_number < first_free_label)
                problems_.add(label, fmt::format("{} is reserved", label.identity()),
                              "use a label of the SRLB");
        }
        if (service.is_labelled())
            return;
        const bool is_in_locator = entry.parent().name() != "service-programming";
        const Node binding = is_in_locator ? entry : entry["sid-binding"]["srv6"];
        const Node name = is_in_locator ? entry.parent().parent()["name"] : binding["locator"];
        service.locator = name.text();
        if (const Node function = binding["function"]) {
            service.sid_number = function.number();
            if (service.sid_number == 0)
                problems_.add(function, "function 0 is reserved",
                              "use 1 or more, or leave it out to have one allocated");
        }
        const auto replaces = [&](const Locator& locator) {
            return locator.csid == Csid::replace && (!name || locator.name == service.locator);
        };
        if (service.behavior->code == abi::BEHAVIOR_END_AM && std::ranges::any_of(intent_.locators, replaces))
            problems_.add(name ? name : entry, "a masquerading proxy would lose a REPLACE-CSID destination",
                          "name a locator without that flavor, or use a dynamic proxy");
    }

    void claim_returns(Node parameters, const Service& service) {
        auto nodes = parameters.entries("instance");
        nodes.insert(nodes.begin(), parameters);
        const size_t index = intent_.services.size();
        for (size_t i = 0; i < nodes.size(); i++) {
            const auto& name = service.instances[i].in_interface;
            auto& users = returns_[name];
            const auto rival = std::ranges::find_if(users, [&](size_t other) {
                return other != index && !can_share_return(intent_.services[other], service);
            });
            if (!name.empty() && rival != users.end())
                problems_.add(
                    nodes[i]["in-interface-name"],
                    fmt::format("traffic of {} already returns on {}, and the two could not be told apart",
                                in_quotes(intent_.services[*rival].name), in_quotes(name)),
                    "give each program a return interface of its own");
            else if (std::ranges::none_of(users, [&](size_t other) {
                         return other == index || intent_.services[other].flags == service.flags;
                     }))
                users.push_back(index);
        }
    }

    Intent& intent_;
    Problems& problems_;
    std::set<std::string> names_;
    // By interface: the indexes of the services that return on it, one for each set of flags.
    std::map<std::string, std::vector<size_t>> returns_;
    size_t flows_ = 0;
};

} // namespace

// Returning traffic is told apart by interface and inner type, unless it keeps its SRH.
bool can_share_return(const Service& a, const Service& b) {
    if (a.takes(abi::INNER_ETHERNET) || b.takes(abi::INNER_ETHERNET))
        return false;
    const unsigned shared_flags = a.flags & b.flags;
    if ((shared_flags & abi::SERVICE_LABELLED) && (shared_flags & abi::SERVICE_SR_AWARE))
        return false;
    if (!(shared_flags & (abi::SERVICE_TAKES_IPV4 | abi::SERVICE_TAKES_IPV6)))
        return true;
    return a.behavior == b.behavior && a.behavior->code != abi::BEHAVIOR_END_AS_AD && !a.learns();
}

std::vector<Node> service_programs(Node segment_routing) {
    auto programs = segment_routing["service-programming"].entries("service-program");
    for (const Node locator : segment_routing["srv6"]["locators"].entries("locator"))
        for (const auto* tree : locator_trees)
            std::ranges::copy(locator[tree].entries("service-program"), std::back_inserter(programs));
    std::ranges::copy(
        segment_routing["sr-mpls"]["bindings"]["mpls-static-service-programming"].entries("service-program"),
        std::back_inserter(programs));
    return programs;
}

void read_services(Node segment_routing, Intent& intent, Problems& problems) {
    const auto entries = service_programs(segment_routing);
    check_limit(entries, max_services, "service programs", problems);
    ServiceReader reader(intent, problems);
    for (const Node entry : entries)
        reader.read(entry);
}

} // namespace srv6::intent
