// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

Encapsulation read_encapsulation(Node node, Problems& problems) {
    const auto source = read_source(node["source-address"], problems);
    const bool is_uniform = node["dscp-model"].text() == "uniform";
    if (is_uniform && node["traffic-class"]["value"].number() != 0)
        problems.add(node["dscp-model"],
                     "the uniform model copies the DSCP, so traffic-class/value has no use",
                     "remove one of them");
    return {
        .source = source.value_or(Address{}),
        .hop_limit = static_cast<uint8_t>(node["hop-limit"]["value"].number(64)),
        .traffic_class = static_cast<uint8_t>(node["traffic-class"]["value"].number()),
        .propagate_hop_limit = node["hop-limit"]["propagate"].is_true(),
        .propagate_traffic_class = is_uniform || node["traffic-class"]["propagate"].is_true(),
        .restores_dscp = is_uniform,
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

// RFC 9800 4, 6.2
void read_csid(Node entry, Locator& locator, Problems& problems) {
    const Node flavor = entry["csid-flavor"];
    const Node block = entry["block-length"];
    if (!flavor || locator.prefix.length == 0)
        return;
    const unsigned block_length = block.number(32);
    const unsigned node_length = locator.prefix.length - block_length;
    const unsigned both = node_length + locator.function_length;
    const auto is_csid = [](unsigned length) { return length == 16 || length == 32; };
    const Node place = block.is_given() ? block : flavor;
    if (block_length >= locator.prefix.length)
        problems.add(place,
                     fmt::format("a block of {} bits leaves none of the /{} for the node", block_length,
                                 locator.prefix.length),
                     "shorten block-length");
    else if (flavor.text() == "next" &&
             (block_length > 64 || !is_csid(node_length) || !is_csid(locator.function_length)))
        problems.add(
            place,
            fmt::format("block, node and function have {}, {} and {} bits", block_length, node_length,
                        locator.function_length),
            "for NEXT-CSID, use a block of at most 64 bits, and 16 or 32 each for node and function");
    else if (flavor.text() == "replace" && (!is_csid(both) || block_length + both > 120))
        problems.add(
            place,
            fmt::format("node and function have {} bits together, after a block of {}", both, block_length),
            "for REPLACE-CSID they must have 16 or 32, and end by bit 120");
    else
        locator.csid = flavor.text() == "next" ? Csid::next : Csid::replace;
    locator.block_length = block_length;
}

// The local range belongs to the block, which several locators may share.
void check_local_range(Node entry, const Locator& locator, const Intent& intent, Problems& problems) {
    for (const auto& other : intent.locators) {
        if (locator.csid != Csid::next || other.csid != Csid::next || other.block() != locator.block())
            continue;
        const auto shared = std::ranges::find_if(locator.sids, [&](const Sid& sid) {
            return locator.is_in_local_range(sid.function) && other.find(sid.function);
        });
        if (other.function_length != locator.function_length)
            problems.add(entry,
                         fmt::format("locator {} has the same block and another function-length",
                                     in_quotes(other.name)),
                         "give them the same");
        else if (shared != locator.sids.end())
            problems.add(
                entry,
                fmt::format("function {:#x} is in the block's local range, and locator {} has it too",
                            shared->function, in_quotes(other.name)),
                "use it in one of them only");
    }
}

const Behavior* binding_behavior(const Policy& policy) {
    if (policy.is_labelled)
        return find_behavior("End.BM");
    if (policy.inserts())
        return find_behavior("End.B6.Insert");
    return find_behavior(policy.headend->reduced ? "End.B6.Encaps.Red" : "End.B6.Encaps");
}

// RFC 9256 6
void read_binding_sids(Node segment_routing, Intent& intent, Problems& problems) {
    uint32_t next_index = 0;
    for (const Node entry : segment_routing["policies"].entries("policy")) {
        const uint32_t index = next_index++;
        const auto* headend = intent.policies[index].headend;
        const Node name = entry["binding-sid"]["locator"];
        const Node function = entry["binding-sid"]["function"];
        if (!name || !function || !headend)
            continue;
        const auto locator = std::ranges::find(intent.locators, name.text(), &Locator::name);
        if (locator == intent.locators.end()) {
            problems.add(name, fmt::format("there is no locator {}", in_quotes(name.text())),
                         "name one under srv6/locators");
        } else if (headend->payload != Payload::ip) {
            problems.add(function, "a binding SID carries IPv6 packets, and this policy is for frames",
                         "use H.Encaps or H.Encaps.Red");
        } else if (locator->find(function.number())) {
            problems.add(function, fmt::format("function {:#x} is already another SID's", function.number()),
                         "use a free one");
        } else {
            check_function(function, *locator, problems);
            locator->sids.insert(
                std::ranges::lower_bound(locator->sids, function.number(), {}, &Sid::function),
                {.function = function.number(),
                 .behavior = binding_behavior(intent.policies[index]),
                 .is_policys = true,
                 .policy = index});
        }
    }
}

} // namespace

const Sid* Locator::find(uint32_t function) const {
    const auto sid = std::ranges::lower_bound(sids, function, {}, &Sid::function);
    return sid != sids.end() && sid->function == function ? &*sid : nullptr;
}

void read_srv6(Node segment_routing, const PolicyNames& policies, Intent& intent, Problems& problems) {
    const Node srv6 = segment_routing["srv6"];
    intent.enabled = srv6["enable"].is_true();
    intent.encapsulation = read_encapsulation(srv6["encapsulation"], problems);
    const auto entries = srv6["locators"].entries("locator");
    if (!check_limit(entries, MAX_LOCATORS, "locators", problems)) {
        srv6["locators"].accept();
        return;
    }

    size_t sids = 0;
    std::set<Prefix> blocks;
    for (const Node entry : entries) {
        Locator locator{.name = std::string(entry["name"].text()), .enabled = entry["enable"].is_true()};
        read_prefix(entry["prefix"], locator, intent, problems);
        // If the given length was refused, the widest keeps the functions from being refused too.
        const bool may_be_refused = problems.is_incomplete(entry) && !entry["function-length"].is_given();
        locator.function_length = may_be_refused ? 32 : entry["function-length"].number(16);
        read_csid(entry, locator, problems);
        // Only marked as read: the routing protocol that advertises the locator takes them from the state.
        entry["algorithm"];
        entry["anycast"];
        read_static_sids(entry, policies, locator, problems);
        check_local_range(entry, locator, intent, problems);
        sids += locator.sids.size();
        if (sids > max_sids)
            problems.add(entry, fmt::format("there are more SIDs than the limit of {}", max_sids),
                         "remove some");
        const bool has_new_block = locator.csid == Csid::next && blocks.insert(locator.block()).second;
        if (has_new_block && entries.size() + blocks.size() > MAX_LOCATORS)
            problems.add(
                entry,
                fmt::format("locators and NEXT-CSID blocks together pass the limit of {}", MAX_LOCATORS),
                "remove some");
        intent.locators.push_back(std::move(locator));
    }
    read_binding_sids(segment_routing, intent, problems);
}

} // namespace srv6::intent
