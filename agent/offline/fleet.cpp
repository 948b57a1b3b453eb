// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/fleet.h"

#include <set>

#include "agent/intent/read.h"
#include "agent/offline/files.h"

namespace srv6::offline {
namespace {

// Fills in the behavior and the service that the hop's node has for this function of its locator.
void identify(Hop& hop, uint32_t function) {
    const auto& member = *hop.node;
    if (const auto* sid = hop.locator->find(function))
        hop.behavior = sid->behavior;
    for (size_t i = 0; !hop.behavior && i < member.services.size(); i++) {
        if (member.services[i].sid() == hop.locator->sid(function)) {
            hop.service = &member.intent.services[i];
            hop.behavior = hop.service->behavior;
        }
    }
}

// Whether the hop's SID also matches addresses that have bits set behind its function.
bool matches_with_argument(const Hop& hop, uint32_t function) {
    if (!hop.behavior)
        return false;
    const auto& locator = *hop.locator;
    const auto* sid = locator.find(function);
    return hop.behavior->flags & abi::SID_TAKES_ARGUMENT || (sid && sid->takes_argument) ||
           (locator.csid != intent::Csid::none && hop.behavior->advances()) ||
           locator.csid == intent::Csid::replace;
}

// How many leading bits of a CSID container the hop acts on, with the block.
unsigned bits_consumed(const Hop& hop, const Address& container) {
    const auto& locator = *hop.locator;
    if (!locator.prefix.contains(container)) // a function in the block's local range
        return locator.block_length + locator.function_length;
    if (hop.sid == locator.prefix.address) // uN
        return locator.prefix.length;
    return locator.prefix.length + locator.function_length;
}

// RFC 9800 4.1: the rest of a container moves up behind the block.
Address without_first_csid(const Address& container, unsigned block, unsigned used) {
    auto rest = container.masked(block);
    for (unsigned bit = used; bit < 128; bit++)
        rest = rest.with_bits(block + bit - used, 1, container.bits(bit, 1));
    return rest;
}

} // namespace

// An error in the common file is every node's, and is reported once.
void for_each_reporting(std::list<Member>& members, const std::function<void(Member&)>& check) {
    std::set<yang::Diagnostic> found;
    for (auto& member : members) {
        try {
            check(member);
        } catch (const yang::InvalidConfig& invalid) {
            found.insert(invalid.diagnostics().begin(), invalid.diagnostics().end());
        }
    }
    if (!found.empty())
        throw yang::InvalidConfig({found.begin(), found.end()});
}

Fleet::Fleet(const std::string& folder) {
    const auto files = files_by_node(folder);
    for (const auto& [name, its_files] : files)
        members.push_back({.name = name});
    for_each_reporting(members, [&](Member& member) {
        member.document = yang::read_merged(yang::load_sources(files.at(member.name)));
        member.intent = intent::read_intent(member.document);
        const auto allocations = compile::allocate(member.intent, {});
        member.services = compile::bind_services(member.intent, allocations);
        member.warnings = compile::config_warnings(member.intent, allocations);
    });
    for (auto& member : members) {
        for (const auto& locator : member.intent.locators) {
            auto& owner = locators_[locator.prefix];
            // Of the nodes that share a prefix, the first that has it enabled stands for all.
            if (!owner.node || !owner.node->intent.is_up(*owner.locator))
                owner = {.node = &member, .locator = &locator};
            locator_lengths_.insert(locator.prefix.length);
        }
    }
    for (auto& member : members)
        add_chains(member);
    for (auto& chain : chains)
        chain.hops = follow(chain.segments, chain.from);
}

// The hop's `sid` is the part of the address that the node acts on.
Hop Fleet::find_sid(const Address& address, Member* previous) {
    Hop hop{.sid = address};
    // A function in a block's local range means something only to the node that has the packet.
    for (const auto& locator :
         previous ? std::span(previous->intent.locators) : std::span<intent::Locator>()) {
        const uint32_t function = address.bits(locator.block_length, locator.function_length);
        if (!hop.behavior && locator.block().contains(address) && locator.is_in_local_range(function)) {
            hop = {.sid = address.masked(locator.block_length + locator.function_length),
                   .node = previous,
                   .locator = &locator};
            identify(hop, function);
        }
    }
    if (hop.behavior)
        return hop;
    for (const unsigned length : locator_lengths_) {
        const auto owner = locators_.find({address.masked(length), length});
        if (owner == locators_.end())
            continue;
        const auto& locator = *owner->second.locator;
        const uint32_t function = address.bits(length, locator.function_length);
        hop = {.sid = locator.sid(function), .node = owner->second.node, .locator = &locator};
        identify(hop, function);
        if (!hop.behavior && locator.csid == intent::Csid::next && !locator.is_in_local_range(function))
            return {.sid = locator.prefix.address,
                    .node = hop.node,
                    .locator = &locator,
                    .behavior = &intent::locator_behavior()};
        if (hop.sid == address || matches_with_argument(hop, function))
            return hop;
        return {.sid = address, .node = hop.node, .locator = &locator};
    }
    return hop;
}

std::vector<Hop> Fleet::follow(std::span<const Address> segments, Member* from) {
    std::vector<Hop> hops;
    for (size_t i = 0; i < segments.size(); i++) {
        Address active = segments[i];
        while (true) { // once for each CSID of a container
            auto& hop = hops.emplace_back(find_sid(active, from));
            hop.segment = i;
            // End.X hands the packet to a neighbour, and the config does not say who that is.
            from = hop.behavior && hop.behavior->code != abi::BEHAVIOR_END_X ? hop.node : nullptr;
            if (!hop.behavior || hop.locator->csid != intent::Csid::next || !hop.behavior->advances())
                break;
            const unsigned used = bits_consumed(hop, active);
            if (active.masked(used) == active)
                break;
            active = without_first_csid(active, hop.locator->block_length, used);
        }
    }
    return hops;
}

} // namespace srv6::offline
