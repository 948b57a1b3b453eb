// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/read.h"

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "yang/schema.h"

namespace srv6::intent {
namespace {

// Standard documents declare their interfaces. The kernel owns them, so these only describe.
void accept_descriptions(const yang::Tree& tree) {
    for (const Node interface : tree["interfaces"].entries("interface")) {
        interface["type"];
        interface["description"];
    }
}

} // namespace

Intent read_intent(yang::Document& document) {
    auto& problems = document.problems;
    const Node segment_routing = document.tree["routing"]["segment-routing"];
    Intent intent;
    read_dataplane(segment_routing["dataplane"], intent, problems);
    read_policies(segment_routing, intent, problems);
    const PolicyNames policies(intent, segment_routing, problems);
    read_srv6(segment_routing, policies, intent, problems);
    read_mpls(segment_routing, intent, problems);
    read_isis(document.tree["routing"], intent, problems);
    read_services(segment_routing, intent, problems);
    read_topology(document.tree, intent, problems);
    read_steering(segment_routing["steering"], policies, intent, problems);
    read_layer2(segment_routing, policies, intent, problems);
    accept_descriptions(document.tree);

    for (const Node node : document.tree.unread())
        problems.add(node,
                     fmt::format("'{}' is in the model, but srv6ctl does not act on it here", node.name()),
                     "remove it");
    document.throw_if_invalid();
    return intent;
}

const lysc_node* static_sid_list() {
    static const auto* list =
        yang::schema_node("/ietf-routing:routing/ietf-segment-routing:segment-routing/ietf-srv6-base:srv6/"
                          "locators/locator/ietf-srv6-static:static/local-sids/sid");
    return list;
}

} // namespace srv6::intent
