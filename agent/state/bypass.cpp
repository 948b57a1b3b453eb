// SPDX-License-Identifier: Apache-2.0
#include "agent/state/bypass.h"

#include <algorithm>

#include <fmt/core.h>

#include "agent/host/bystanders.h"
#include "common/error.h"

namespace srv6::state {
namespace {

using compile::InterfacePlan;
using Interfaces = std::vector<const InterfacePlan*>;

// The address families that the node steers or decapsulates, and where it steers.
struct Handled {
    std::set<int> families;
    std::set<uint32_t> steered_tables;
    bool decapsulates = false;
};

Handled find_handled(const intent::Intent& intent, const compile::Plan& plan, const host::Host& host) {
    Handled handled;
    for (const auto& rule : intent.steering) {
        handled.families.insert(rule.destination.address.family);
        handled.steered_tables.insert(compile::steering_table(rule, plan, host).value_or(0));
    }
    for (const auto& locator : intent.locators) {
        for (const auto& sid : locator.sids) {
            if (sid.behavior->flags & abi::SID_TAKES_IPV4)
                handled.families.insert(AF_INET);
            if (sid.behavior->flags & abi::SID_TAKES_IPV6)
                handled.families.insert(AF_INET6);
            handled.decapsulates |= (sid.behavior->flags & (abi::SID_TAKES_IPV4 | abi::SID_TAKES_IPV6)) != 0;
        }
    }
    if (!intent.mpls.statics.empty()) {
        handled.families = {AF_INET, AF_INET6};
        handled.decapsulates = true;
    }
    return handled;
}

// Those whose packets may skip netfilter, though the config neither asks for it nor declines it.
Interfaces undecided_interfaces(const compile::Plan& plan, const Handled& handled) {
    const bool skips_on_arrival =
        handled.decapsulates && std::ranges::any_of(plan.interfaces, [](const InterfacePlan& each) {
            return each.is_routed() && !each.is_external && !each.has_netfilter();
        });
    Interfaces found;
    for (const auto& each : plan.interfaces)
        if (each.is_routed() && !each.rule.has_netfilter &&
            (skips_on_arrival || handled.steered_tables.contains(each.table)))
            found.push_back(&each);
    return found;
}

// In words: the first shaper or egress filter that frames sent by XDP would skip. Empty if there is none.
std::string shaper_past_xdp(const Interfaces& interfaces, const compile::Plan& plan, const host::Host& host) {
    const auto runs_xdp = [](const InterfacePlan& each) { return each.xdp != loader::XdpUse::never; };
    if (std::ranges::none_of(plan.interfaces, runs_xdp))
        return "";
    for (const auto* each : interfaces) {
        if (!compile::sends_xdp(*each->link, host))
            continue;
        if (const auto qdisc = host::read_qdisc(each->link->ifindex); host::is_shaper(qdisc))
            return fmt::format("the qdisc {} of {}", printable(qdisc), printable(each->name));
        if (const auto filter = host::egress_filter(each->link->ifindex); !filter.empty())
            return fmt::format("{} of {}", filter, printable(each->name));
    }
    return "";
}

std::vector<std::string> find_skipped(const Interfaces& interfaces, const Handled& handled,
                                      const compile::Plan& plan, const host::Host& host) {
    std::vector<std::string> skipped;
    const auto add = [&](const std::string& text) {
        if (!text.empty() && std::ranges::count(skipped, text) == 0)
            skipped.push_back(text);
    };
    for (const int family : handled.families) {
        add(host::nftables_chain(family));
        add(host::legacy_iptables_table(family));
    }
    add(host::ipsec_policy());
    const auto filters = [](const InterfacePlan* each) { return host::filters_reverse_paths(each->name); };
    if (handled.families.contains(AF_INET) && std::ranges::any_of(interfaces, filters))
        add("rp_filter");
    add(shaper_past_xdp(interfaces, plan, host));
    return skipped;
}

std::string some_names(const Interfaces& interfaces) {
    constexpr size_t most_named = 8;
    std::vector<std::string> names;
    for (const auto* each : std::span(interfaces).first(std::min(interfaces.size(), most_named)))
        names.push_back(printable(each->name));
    const size_t more = interfaces.size() - names.size();
    return join(names, ", ") + (more > 0 ? fmt::format(" and {} more", more) : "");
}

} // namespace

std::optional<Bypass> find_bypass(const intent::Intent& intent, const compile::Plan& plan,
                                  const host::Host& host) {
    const auto handled = find_handled(intent, plan, host);
    const auto interfaces = undecided_interfaces(plan, handled);
    if (!intent.forwards() || interfaces.empty())
        return std::nullopt;
    std::vector<std::string> skipped;
    try {
        skipped = find_skipped(interfaces, handled, plan, host);
    } catch (const Error&) { // only root may look
        return std::nullopt;
    }
    if (skipped.empty())
        return std::nullopt;
    return Bypass{fmt::format("steered and decapsulated packets on {} skip {}", some_names(interfaces),
                              join(skipped, ", ")),
                  "give those interfaces 'netfilter: true', or 'netfilter: false' to accept that"};
}

} // namespace srv6::state
