// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include "agent/compile/compiler.h"
#include "agent/compile/owners.h"

namespace srv6::compile {
namespace {

using intent::Csid;
using Parameters = intent::Behavior::Parameters;

// block:E000::/35, for a block of 32 bits
Prefix local_range(const intent::Locator& locator) {
    constexpr unsigned length = intent::Locator::local_range_length;
    return {
        locator.block().address.with_bits(locator.block_length, length, intent::Locator::local_range_bits),
        locator.block_length + length};
}

abi::locator locator_entry(const Prefix& prefix, unsigned function_start, const intent::Locator& locator,
                           abi::locator_kind kind) {
    const unsigned end = function_start + locator.function_length;
    const auto used = Address::mask(end).abi();
    return {.covers = masked_address(prefix),
            .argument_mask = {{~used.halves[0], ~used.halves[1]}},
            .function_mask = locator.max_function(),
            .function_end = end,
            .kind = kind};
}

// Completes an entry whose CSID, or whole locator and function, end at bit `end`.
abi::sid with_behavior(abi::sid entry, const intent::Behavior& behavior, const intent::Locator& locator,
                       unsigned end) {
    entry.flags |= behavior.flags;
    if (behavior.flags & abi::SID_TAKES_ARGUMENT) {
        entry.block_len = end;
    } else if (behavior.advances() && locator.csid != Csid::none) {
        entry.flags |= locator.csid == Csid::next ? abi::SID_NEXT_CSID : abi::SID_REPLACE_CSID;
        entry.block_len = locator.block_length;
        entry.csid_len = end - locator.block_length;
    }
    if (locator.csid == Csid::replace || entry.flags & abi::SID_NEXT_CSID)
        entry.flags |= abi::SID_TAKES_ARGUMENT;
    return entry;
}

} // namespace

void Compiler::add_sid(const intent::Locator& locator, uint32_t function, const intent::Behavior& behavior,
                       abi::sid entry) {
    entry.id = abi::sid_id(locator_index_.at(locator.prefix), function);
    tables_.sids.push_back(
        with_behavior(entry, behavior, locator, locator.prefix.length + locator.function_length));
    if (!locator.is_in_local_range(function))
        return;
    entry.id = abi::sid_id(locator_index_.at(local_range(locator)), function);
    tables_.sids.push_back(
        with_behavior(entry, behavior, locator, locator.block_length + locator.function_length));
}

// Where End.DX's errors about the inner packet are routed.
uint32_t Compiler::tenant_table(const intent::Sid& sid) const {
    if (sid.paths.empty())
        return TABLE_BY_RULES;
    const auto& path = sid.paths.front();
    const auto* link = host_.find(path.interface);
    return path.table == 0 && link ? table_of(*link) : path.table;
}

void Compiler::add_static_sid(const intent::Locator& locator, const intent::Sid& sid) {
    const auto& behavior = *sid.behavior;
    abi::sid entry{.counter = slots_.counters.claim(sid_owner(locator, sid)),
                   .behavior = static_cast<__u8>(behavior.code),
                   .flags = static_cast<__u8>(sid.takes_argument ? abi::SID_TAKES_ARGUMENT : 0),
                   .table4 = sid.table4,
                   .table6 = sid.table6};
    if (behavior.parameters == Parameters::paths || behavior.parameters == Parameters::binding || sid.mobile)
        entry.paths = add_sid_paths(sid);
    else if (behavior.code == abi::BEHAVIOR_END_DX2V)
        entry.vlan_table = sid.l2_table;
    else if (behavior.parameters == Parameters::l2_port || behavior.parameters == Parameters::l2_table)
        entry.circuit = add_sid_circuit(sid);
    if (behavior.code == abi::BEHAVIOR_END_DX) {
        entry.table4 = tenant_table(sid);
        entry.table6 = entry.table4;
    }
    if (behavior.code == abi::BEHAVIOR_END_X &&
        std::ranges::any_of(sid.paths, [](const auto& path) { return !path.segments.empty(); }))
        entry.behavior = abi::BEHAVIOR_END_B6;
    add_sid(locator, sid.function, behavior, entry);
}

void Compiler::add_locators() {
    auto& settings = tables_.settings;
    const auto add = [&](const Prefix& prefix, abi::locator entry) {
        if (!locator_index_.emplace(prefix, settings.locator_count).second)
            return;
        entry.first_id = abi::sid_id(settings.locator_count, 0);
        settings.locators[settings.locator_count++] = entry;
    };
    // Local ranges first: the dataplane searches from the end, and a locator may lie in one.
    for (const auto& locator : intent_.locators)
        if (intent_.is_up(locator) && locator.csid == Csid::next)
            add(local_range(locator),
                locator_entry(local_range(locator), locator.block_length, locator, abi::LOCATOR_LOCAL_RANGE));
    // In reverse, so that the dataplane tries them in the config's order.
    for (size_t left = intent_.locators.size(); left > 0; left--) {
        const auto& locator = intent_.locators[left - 1];
        if (!intent_.is_up(locator))
            continue;
        const bool is_sid = locator.csid == Csid::next;
        auto entry = locator_entry(locator.prefix, locator.prefix.length, locator,
                                   is_sid ? abi::LOCATOR_IS_SID : abi::LOCATOR_CLASSIC);
        if (is_sid)
            entry.itself = with_behavior(
                {.counter = slots_.counters.claim(locator_owner(locator)), .behavior = abi::BEHAVIOR_END},
                intent::locator_behavior(), locator, locator.prefix.length);
        add(locator.prefix, entry);
        for (const auto& sid : locator.sids)
            add_static_sid(locator, sid);
    }
    for (const auto& learned : plan_.learned_sids)
        if (!learned.winner && !learned.is_locator())
            add_static_sid(*learned.locator, learned.sid);
}

} // namespace srv6::compile
