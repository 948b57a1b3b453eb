// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/stacked_links.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/text.h"

namespace srv6::compile {
namespace {

using intent::InterfaceRule;
using Ports = std::vector<const host::Link*>;

// Others, such as Open vSwitch, hand their frames to devices that cannot be told from here.
bool routes_its_ports(const host::Link& master) {
    return master.kind == "bridge" || master.kind == "bond" || master.kind == "team";
}

// A master that leaves a setting open takes the one that all its listed ports have. Returns the ports whose
// own setting has no effect then.
template <typename Setting>
Ports inherit_setting(Setting InterfaceRule::* setting, InterfaceRule& master, const Ports& ports,
                      const WantedInterfaces& wanted) {
    const auto of = [&](const host::Link* port) { return wanted.at(port->name).*setting; };
    const bool all_agree =
        std::ranges::all_of(ports, [&](const auto* port) { return of(port) == of(ports[0]); });
    if (master.*setting == Setting{} && all_agree)
        master.*setting = of(ports[0]);
    Ports overruled;
    std::ranges::copy_if(ports, std::back_inserter(overruled), [&](const auto* port) {
        return of(port) != Setting{} && of(port) != master.*setting;
    });
    return overruled;
}

void add_master(const host::Link& master, const Ports& ports, WantedInterfaces& wanted,
                std::vector<std::string>& warnings) {
    auto& rule = wanted.try_emplace(master.name, InterfaceRule{.mode = intent::Mode::tc}).first->second;
    const auto warn_of = [&](std::string_view setting, const Ports& overruled) {
        for (const auto* port : overruled)
            warnings.push_back(
                fmt::format("{0} is a port of {1}, so its '{2}' has no effect; set that on {1}",
                            printable(port->name), printable(master.name), setting));
    };
    warn_of("table", inherit_setting(&InterfaceRule::table, rule, ports, wanted));
    warn_of("netfilter", inherit_setting(&InterfaceRule::has_netfilter, rule, ports, wanted));
    warn_of("bypass-filters", inherit_setting(&InterfaceRule::bypasses_filters, rule, ports, wanted));
    inherit_setting(&InterfaceRule::is_external, rule, ports, wanted); // a port checks that itself
}

void add_macvlan(const host::Link& macvlan, const host::Link& lower, WantedInterfaces& wanted) {
    const auto below = wanted.at(lower.name);
    auto& rule = wanted.try_emplace(macvlan.name).first->second;
    if (rule.table == 0 && macvlan.table == lower.table)
        rule.table = below.table;
    if (!rule.is_external)
        rule.is_external = below.is_external;
    if (!rule.has_netfilter)
        rule.has_netfilter = below.has_netfilter;
}

} // namespace

std::vector<std::string> add_stacked_links(WantedInterfaces& wanted, std::set<std::string> listed,
                                           const host::Host& host) {
    std::vector<std::string> warnings;
    std::map<const host::Link*, Ports> ports_by_master;
    for (const auto& name : listed)
        if (const auto* link = host.find(name); link && link->is_port)
            ports_by_master[&host.routed_device(*link)].push_back(link);
    for (const auto& [master, ports] : ports_by_master) {
        if (routes_its_ports(*master)) {
            add_master(*master, ports, wanted, warnings);
            listed.insert(master->name);
            continue;
        }
        for (const auto* port : ports)
            warnings.push_back(
                fmt::format("{} is a port of {}; list the interface that Linux routes its frames on",
                            printable(port->name), printable(master->name)));
    }

    for (const auto& [name, link] : host.links)
        if (const auto* lower = link.macvlan_of == 0 ? nullptr : host.find(link.macvlan_of);
            lower && listed.contains(lower->name))
            add_macvlan(link, *lower, wanted);
    return warnings;
}

} // namespace srv6::compile
