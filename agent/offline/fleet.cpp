// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/fleet.h"

#include <set>

#include "agent/intent/read.h"
#include "agent/offline/files.h"

namespace srv6::offline {
namespace {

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
        members.push_back({name});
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
            if (!owner.first || !owner.first->intent.is_up(*owner.second))
                owner = {&member, &locator};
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
    Hop hop{address};
    for (const auto& locator :
         previous ? std::span(previous->intent.locators) : std::span<intent::Locator>()) {
        const uint32_t function = address.bits(locator.block_length, locator.function_length);
        if (!hop.behavior && locator.block().contains(address) && locator.is_in_local_range(function)) {
            hop = {address.masked(locator.block_length + locator.function_length), 0, previous, &locator};
            identify(hop, function);
        }
    }
    for (auto length = locator_lengths_.begin(); !hop.behavior && length != locator_lengths_.end();
         ++length) {
        const auto owner = locators_.find({address.masked(*length), *length});
        if (owner == locators_.end())
            continue;
        const auto& locator = *owner->second.second;
        const uint32_t function = address.bits(*length, locator.function_length);
        hop = {locator.sid(function), 0, owner->second.first, &locator};
        identify(hop, function);
        const bool takes_argument =
            hop.behavior && (hop.behavior->flags & abi::SID_TAKES_ARGUMENT ||
                             (locator.find(function) && locator.find(function)->takes_argument) ||
                             (locator.csid != intent::Csid::none && hop.behavior->advances()) ||
                             locator.csid == intent::Csid::replace);
        if (!hop.behavior && locator.csid == intent::Csid::next && !locator.is_in_local_range(function))
            return {locator.prefix.address, 0, hop.node, &locator, &intent::locator_behavior()};
        return takes_argument || hop.sid == address ? hop : Hop{address, 0, hop.node, &locator};
    }
    return hop;
}

std::vector<Hop> Fleet::follow(std::span<const Address> segments, Member* from) {
    std::vector<Hop> hops;
    for (size_t i = 0; i < segments.size(); i++) {
        for (Address active = segments[i];;) {
            auto& hop = hops.emplace_back(find_sid(active, from));
            hop.segment = i;
            // End.X hands the packet to a neighbour, and the config does not say who that is.
            from = hop.behavior && hop.behavior->code != abi::BEHAVIOR_END_X ? hop.node : nullptr;
            if (!hop.behavior || hop.locator->csid != intent::Csid::next || !hop.behavior->advances())
                break;
            const auto& locator = *hop.locator;
            const unsigned used =
                !locator.prefix.contains(active)    ? locator.block_length + locator.function_length
                : hop.sid == locator.prefix.address ? locator.prefix.length
                                                    : locator.prefix.length + locator.function_length;
            if (active.masked(used) == active)
                break;
            active = without_first_csid(active, locator.block_length, used);
        }
    }
    return hops;
}

} // namespace srv6::offline
