// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/chains.h"

#include <algorithm>

#include <linux/fib_rules.h>

namespace srv6::routing {
namespace {

// In rising order, so that std::min() gives the weaker of two.
enum class Match { no, maybe, yes };

bool is_named(const Link* link, const std::string& name) {
    return link && link->name == name;
}

// On a VRF's port, the family and the kernel's version decide whether a rule sees the port or the VRF.
Match match_ingress(const std::string& name, const Link& ingress, const Links& links) {
    if (name.empty())
        return Match::yes;
    if (ingress.is_in_vrf()) {
        const bool names_either = is_named(&ingress, name) || is_named(links.find(ingress.master), name);
        return names_either ? Match::maybe : Match::no;
    }
    return is_named(&ingress, name) ? Match::yes : Match::no;
}

// As the kernel's fib_rule_match(). A forwarded packet has no egress yet.
Match match(const host::RoutingRule& rule, const Link& ingress, const Links& links) {
    auto result = match_ingress(rule.ingress, ingress, links);
    if (rule.names_egress || !rule.takes_unmarked || (rule.takes_vrf_table && !ingress.is_in_vrf()))
        result = Match::no;
    if (rule.has_other_selectors)
        result = std::min(result, Match::maybe);
    if (!rule.is_inverted || result == Match::maybe)
        return result;
    return result == Match::yes ? Match::no : Match::yes;
}

} // namespace

void doubt_alternative_names(std::vector<host::RoutingRule>& rules, const Links& links) {
    std::set<std::string_view> names{""};
    for (const auto& [ifindex, link] : links.all())
        names.insert(link.name);
    for (auto& rule : rules) {
        if (rule.is_ingress_detached || names.contains(rule.ingress))
            continue;
        rule.ingress.clear();
        rule.has_other_selectors = true;
    }
}

Chain chain_for(const std::vector<host::RoutingRule>& rules, const Link& ingress, const Links& links) {
    Chain chain;
    for (const auto& rule : rules) {
        const auto matches = match(rule, ingress, links);
        if (matches == Match::no || rule.action == FR_ACT_NOP)
            continue;
        const uint32_t table = rule.takes_vrf_table && !rule.is_inverted ? ingress.table : rule.table;
        if (matches == Match::maybe || rule.action != FR_ACT_TO_TBL || rule.suppresses || table == 0 ||
            chain.tables.size() == MAX_CHAINED_TABLES) {
            chain.ends_with_kernel = true;
            break;
        }
        if (std::ranges::count(chain.tables, table) == 0)
            chain.tables.push_back(table);
    }
    return chain;
}

} // namespace srv6::routing
