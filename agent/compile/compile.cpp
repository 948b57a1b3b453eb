// SPDX-License-Identifier: Apache-2.0
#include "agent/compile/compiler.h"
#include "common/text.h"

namespace srv6::compile {

loader::PrefixEntry prefix_entry(abi::trie_kind kind, uint32_t table, const Prefix& prefix, uint32_t leaf) {
    return {abi::trie_key(kind, FAMILY_PLACE(prefix.address.family), table), prefix.address.abi(),
            prefix.length, leaf};
}

abi::masked_address masked_address(const Prefix& prefix) {
    return {prefix.address.abi(), Address::mask(prefix.length).abi()};
}

abi::next_hop gateway(const host::Link* link, const std::optional<Address>& address, uint32_t table) {
    abi::next_hop hop{.ifindex = link ? link->ifindex : 0,
                      .family = static_cast<__u16>(address ? address->family : 0),
                      .gateway = address.value_or(Address{}).abi()};
    // Without an interface it is no neighbour, and its name is only a key of the cache.
    if (address)
        hop.name = abi::neighbour_name(link ? link->ifindex : (uint64_t{table} + 1) << 32, &hop.gateway);
    return hop;
}

loader::Tables Compiler::run() {
    auto& settings = tables_.settings;
    settings.propagate_hop_limit = intent_.encapsulation.propagate_hop_limit;
    settings.propagate_dscp = intent_.encapsulation.propagate_traffic_class;
    settings.restores_dscp = intent_.encapsulation.restores_dscp;
    settings.source = intent_.encapsulation.source.abi();
    const auto rate_of = [](const intent::Rate& rate) {
        return abi::rate{rate.per_second == 0 ? 0 : 1'000'000'000 / rate.per_second, rate.burst};
    };
    settings.icmp_errors = rate_of(intent_.icmp_errors);
    settings.oam_copies = rate_of(intent_.oam_copies);
    settings.rules_match_protocol = host_.rules_match_protocol;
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
