// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/fleet.h"

namespace srv6::offline {
namespace {

using Lines = Drawing::Lines;

size_t vertex_of(Drawing& drawing, const Member& member, const intent::Service* service = nullptr) {
    if (service)
        return drawing.vertex(Drawing::Shape::service, {service->name}, member.name);
    Lines label{member.name};
    for (const auto& locator : member.intent.locators)
        label.push_back(locator.prefix.text());
    return drawing.vertex(Drawing::Shape::node, label);
}

// Each edge is labelled with the SID that the packet is sent to.
void add_chain(Drawing& drawing, const Chain& chain, size_t colour) {
    size_t at = vertex_of(drawing, *chain.from, chain.after);
    for (const auto& hop : chain.hops) {
        const size_t next = hop.node ? vertex_of(drawing, *hop.node)
                                     : drawing.vertex(Drawing::Shape::outside, {hop.sid.text()});
        const auto what =
            hop.behavior ? hop.behavior->identity + ' ' + hop.sid.text() : "no such SID: " + hop.sid.text();
        drawing.edge(at, next, hop.node ? Lines{chain.name, what} : Lines{chain.name}, colour);
        at = next;
        if (!hop.node || !hop.service)
            continue;
        const size_t service = vertex_of(drawing, *hop.node, hop.service);
        drawing.edge(at, service, {}, colour);
        if (hop.service->flags & abi::SERVICE_STATIC)
            return; // its own list goes on from there
        drawing.edge(service, at, {}, colour);
    }
}

} // namespace

Drawing draw(const Fleet& fleet) {
    Drawing drawing;
    for (const auto& member : fleet.members)
        vertex_of(drawing, member);
    for (size_t i = 0; i < fleet.chains.size(); i++)
        add_chain(drawing, fleet.chains[i], /*colour=*/i);
    return drawing;
}

} // namespace srv6::offline
