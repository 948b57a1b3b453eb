// SPDX-License-Identifier: Apache-2.0
#include "agent/state/bypass.h"
#include "agent/state/state.h"
#include "common/text.h"

namespace srv6::state {
namespace {

using yang::Node;

const char* link_state_name(const host::Link* link) {
    if (!link)
        return "missing";
    return link->is_up ? "up" : "down";
}

const char* attached_mode_name(loader::Attached attached) {
    if (attached.xdp)
        return "xdp";
    return attached.tcx || attached.clsact ? "tc" : "none";
}

void add_attachment(Node status, const compile::InterfacePlan& interface, loader::Attached attached) {
    const bool has_tc = attached.tcx || attached.clsact;
    std::string reason = interface.reason;
    if (interface.attach && !has_tc)
        reason = "not attached since it appeared; apply again, or run srv6d";
    else if (interface.xdp != loader::XdpUse::never && !attached.xdp)
        reason = "its driver refused the XDP program";

    const Node entry = status.add_entry("interface", {interface.name});
    entry.set("link", link_state_name(interface.link));
    entry.set("mode", attached_mode_name(attached));
    entry.set("reason", reason);
}

} // namespace

void add_status(Node status, const Sources& sources, Parts parts) {
    status.set("version", SRV6_VERSION);
    status.set_flag("daemon", sources.is_daemon);
    status.set_flag("loaded", sources.is_loaded);
    auto attached = sources.dataplane.attached();
    for (const auto& interface : sources.plan.interfaces)
        add_attachment(status, interface, attached[interface.link ? interface.link->ifindex : 0]);
    for (const auto& [hook, cost] : sources.dataplane.verifier_costs())
        status.add_entry("program", {hook}).set("verified-instructions", cost);
    status.set("deferred-packets", sources.counters.at(abi::DEFER).packets);
    add_route_copy(status, sources);
    if (sources.intent.follows_kernel)
        add_following(status, sources);
    if (const auto& change = sources.last_change) {
        status.container("last-change").set("entries-written", change->entries_written);
        status.container("last-change").set("links-changed", change->links_changed);
    }
    if (const auto& source = sources.activity.source) {
        status.container("source").set("path", printable(source->path));
        std::vector<std::string> lines;
        for (const auto line : split(parts.shows_private_errors ? source->error : source->public_error, '\n'))
            lines.push_back(printable(line));
        if (!source->error.empty())
            status.container("source").set("error", join(lines, "\n"));
    }
    if (!sources.is_daemon)
        for (const auto* feature :
             {"following interfaces and addresses as they change",
              "reacting to route and neighbour changes at once, not within a second",
              "looking routes up in a copy, at a cost that does not grow with the flows",
              "running the kernel's seg6 routes", "moving traffic to backup paths and other segment lists",
              "following IS-IS, and repairing its routes",
              "probing services, and moving traffic off those that fail",
              "restoring the config after a reboot",
              "repairing maps and links that were changed from outside",
              "the RESTCONF socket and notifications"})
            status.set("waiting-for-daemon", feature);
    for (const auto* messages : {&sources.plan.obstacles, &sources.plan.warnings})
        for (const auto& message : *messages)
            status.set("warning", message);
    if (const auto bypass = find_bypass(sources.intent, sources.plan, sources.host))
        status.set("warning", bypass->detail + "; " + bypass->fix);
}

void add_drops(Node drops, const Counters& counters) {
    for (const auto& reason : drop_reasons) {
        const Node entry = drops.add_entry("drop", {reason.name});
        entry.set("description", reason.description);
        set_counter(entry, counters.at(reason.code));
    }
}

void add_history(Node history, const std::vector<store::Header>& headers) {
    history.set("current", headers.empty() ? 0 : headers.back().revision);
    for (const auto& header : headers) {
        const Node entry = history.add_entry("revision", {std::to_string(header.revision)});
        entry.set("time", time_text(header.time));
        entry.set("origin", printable(header.origin));
    }
    if (const auto pending = headers.empty() ? std::nullopt : headers.back().unconfirmed) {
        history.container("unconfirmed").set("deadline", time_text(pending->deadline));
        history.container("unconfirmed").set("fallback", pending->fallback);
    }
}

void add_drift(Node drift, const std::vector<std::string>& found, const Activity& activity) {
    for (const auto& finding : found)
        drift.set("found", finding);
    drift.set("repairs", activity.repairs);
    if (activity.repairs > 0)
        drift.container("last-repair").set("time", time_text(activity.last_repair));
    for (const auto& finding : activity.last_drift)
        drift.container("last-repair").set("found", finding);
}

} // namespace srv6::state
