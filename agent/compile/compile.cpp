// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/compiler.h"
#include "common/text.h"

namespace srv6::compile {

loader::PrefixEntry prefix_entry(abi::trie_kind kind, uint32_t table, const Prefix& prefix, uint32_t leaf) {
    return {.trie = abi::trie_key(kind, FAMILY_PLACE(prefix.address.family), table),
            .address = prefix.address.abi(),
            .length = prefix.length,
            .leaf = leaf};
}

abi::masked_address masked_address(const Prefix& prefix) {
    return {prefix.address.abi(), Address::mask(prefix.length).abi()};
}

abi::next_hop gateway(const host::Link* link, const std::optional<Address>& address, uint32_t table) {
    abi::next_hop hop{.ifindex = link ? link->ifindex : 0,
                      .family = static_cast<__u16>(address ? address->family : 0),
                      .gateway = address.value_or(Address{}).abi()};
    // Without an interface it is no neighbour, and its name is only a key of the cache. The table then
    // takes the place of the link, above the bits that any ifindex has.
    const uint64_t scope = link ? link->ifindex : (uint64_t{table} + 1) << 32;
    if (address)
        hop.name = abi::neighbour_name(scope, &hop.gateway);
    return hop;
}

loader::Tables Compiler::run() {
    auto& settings = tables_.settings;
    settings.propagate_hop_limit = intent_.encapsulation.propagate_hop_limit;
    settings.propagate_dscp = intent_.encapsulation.propagate_traffic_class;
    settings.restores_dscp = intent_.encapsulation.restores_dscp;
    settings.source = intent_.encapsulation.source.abi();
    const auto rate_of = [](const intent::Rate& rate) {
        constexpr uint32_t second_in_nanoseconds = 1'000'000'000;
        return abi::rate{.interval = rate.per_second == 0 ? 0 : second_in_nanoseconds / rate.per_second,
                         .burst = rate.burst};
    };
    settings.icmp_errors = rate_of(intent_.icmp_errors);
    settings.oam_copies = rate_of(intent_.oam_copies);
    settings.rules_match_protocol = host_.rules_match_protocol;
    settings.follows_kernel = intent_.follows_kernel;
    settings.only_follows = intent_.follows_kernel && !intent_.forwards();
    add_ports();
    add_security();
    if (intent_.forwards()) {
        add_policies();
        add_layer2();
        add_locators();
        for (size_t i = 0; i < intent_.services.size(); i++)
            add_service(intent_.services[i], plan_.services[i]);
        add_labels();
        add_steering();
        add_presences();
        add_repairs();
    }
    add_own_addresses(); // after the rules, in which they are holes
    settings.copy_stamp = copy_stamp(tables_);
    for (const auto& [ifindex, port] : ports_)
        tables_.ports.push_back(port);
    mark_express(tables_);
    return std::move(tables_);
}

loader::Tables compile(const intent::Intent& intent, const Plan& plan, const host::Host& host,
                       loader::StateSlots& slots) {
    return Compiler(intent, plan, host, slots).run();
}

} // namespace srv6::compile
