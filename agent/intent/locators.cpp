#include <algorithm>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

Encapsulation read_encapsulation(Node node, Problems& problems) {
    const Node source_leaf = node["source-address"];
    const auto source = read_unicast(source_leaf, problems);
    if (source && source->is_link_local())
        problems.add(source_leaf, "a link-local source cannot leave its link",
                     "use a routable address of this node");
    return {
        .source = source.value_or(Address{}),
        .hop_limit = static_cast<uint8_t>(node["hop-limit"]["value"].number(64)),
        .traffic_class = static_cast<uint8_t>(node["traffic-class"]["value"].number()),
        .propagate_hop_limit = node["hop-limit"]["propagate"].is_true(),
        .propagate_traffic_class = node["traffic-class"]["propagate"].is_true(),
    };
}

void read_prefix(Node node, Locator& locator, const Intent& intent, Problems& problems) {
    const Node address_leaf = node["address"];
    const auto address = read_unicast(address_leaf, problems);
    const unsigned length = node["length"].number();
    if (!address || length == 0)
        return;
    locator.prefix = {address->masked(length), length};
    if (locator.prefix.address != *address)
        problems.add(address_leaf,
                     fmt::format("{} has host bits beyond the prefix length {}", address->text(), length),
                     fmt::format("write \"{}\", or a longer length", locator.prefix.address.text()));
    for (const auto& other : intent.locators)
        if (other.prefix.length > 0 &&
            (other.prefix.contains(*address) || locator.prefix.contains(other.prefix.address)))
            problems.add(address_leaf,
                         fmt::format("{} overlaps {}, the prefix of locator {}", locator.prefix.text(),
                                     other.prefix.text(), in_quotes(other.name)),
                         "give each locator a prefix of its own");
}

} // namespace

const Sid* Locator::find(uint32_t function) const {
    const auto sid = std::ranges::lower_bound(sids, function, {}, &Sid::function);
    return sid != sids.end() && sid->function == function ? &*sid : nullptr;
}

void read_srv6(Node srv6, Intent& intent, Problems& problems) {
    intent.enabled = srv6["enable"].is_true();
    intent.encapsulation = read_encapsulation(srv6["encapsulation"], problems);
    const auto entries = srv6["locators"].entries("locator");
    if (!check_limit(entries, MAX_LOCATORS, "locators", problems))
        return srv6["locators"].accept();

    size_t sids = 0;
    for (const Node entry : entries) {
        Locator locator{.name = std::string(entry["name"].text()), .enabled = entry["enable"].is_true()};
        read_prefix(entry["prefix"], locator, intent, problems);
        locator.function_length = entry["function-length"].number(16);
        // For the routing protocol that advertises the locator, which reads them from the state.
        entry["algorithm"];
        entry["anycast"];
        read_static_sids(entry, locator, problems);
        if (sids <= max_sids && (sids += locator.sids.size()) > max_sids)
            problems.add(entry, fmt::format("there are more SIDs than the limit of {}", max_sids),
                         "remove some");
        intent.locators.push_back(std::move(locator));
    }
}

} // namespace srv6::intent
