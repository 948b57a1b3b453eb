#include "agent/state/state.h"

namespace srv6::state {
namespace {

using yang::Node;

void add_interface(Node status, const compile::InterfacePlan& interface, loader::Attached attached) {
    const bool has_tc = attached.tcx || attached.clsact;
    std::string reason = interface.reason;
    if (interface.attach && !has_tc)
        reason = "not attached since it appeared; apply again, or run srv6d";
    else if (interface.xdp != loader::XdpUse::never && !attached.xdp)
        reason = "its driver refused the XDP program";

    const Node entry = status.add_entry("interface", {interface.name});
    entry.set("link", !interface.link ? "missing" : interface.link->is_up ? "up" : "down");
    entry.set("mode", attached.xdp ? "xdp" : has_tc ? "tc" : "none");
    entry.set("reason", reason);
}

} // namespace

void add_status(Node status, const Sources& sources) {
    status.set("version", SRV6_VERSION);
    status.set_flag("daemon", sources.is_daemon);
    status.set_flag("loaded", sources.is_loaded);
    auto attached = sources.dataplane.attached();
    for (const auto& interface : sources.plan.interfaces)
        add_interface(status, interface, attached[interface.link ? interface.link->ifindex : 0]);
    for (const auto& [hook, cost] : sources.dataplane.verifier_costs())
        status.add_entry("program", {hook}).set("verified-instructions", cost);
    status.set("deferred-packets", sources.counters.at(abi::DEFER).packets);
    if (sources.last_change) {
        status.container("last-change").set("entries-written", sources.last_change->entries_written);
        status.container("last-change").set("links-changed", sources.last_change->links_changed);
    }
    if (!sources.is_daemon)
        for (const auto* feature :
             {"following interfaces and addresses as they change",
              "reacting to route and neighbour changes at once, not within a second",
              "moving traffic to backup paths and other segment lists",
              "probing services, and moving traffic off those that fail",
              "restoring the config after a reboot", "the RESTCONF socket and notifications"})
            status.set("waiting-for-daemon", feature);
    for (const auto* messages : {&sources.plan.obstacles, &sources.plan.warnings})
        for (const auto& message : *messages)
            status.set("warning", message);
}

void add_drops(Node drops, const Counters& counters) {
    const auto add = [&](abi::outcome reason, const char* name, const char* description) {
        const Node entry = drops.add_entry("drop", {name});
        entry.set("description", description);
        set_counter(entry, counters.at(reason));
    };
#define X(id, name, description) add(abi::DROP_##id, name, description);
    DROP_REASONS(X)
#undef X
}

} // namespace srv6::state
