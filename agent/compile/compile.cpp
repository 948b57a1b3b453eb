#include "agent/compile/compiler.h"
#include "common/text.h"

namespace srv6::compile {

abi::prefix_key prefix_key(const Prefix& prefix, uint32_t table) {
    return {.bits = PREFIX_KEY_SCOPE_BITS + prefix.length,
            .table = table,
            .family = static_cast<__u32>(prefix.address.family),
            .address = prefix.address.abi()};
}

abi::masked_address masked_address(const Prefix& prefix) {
    return {prefix.address.abi(), Address::mask(prefix.length).abi()};
}

abi::next_hop gateway(const host::Link* link, const std::optional<Address>& address, uint32_t table) {
    abi::next_hop hop{.ifindex = link ? link->ifindex : 0,
                      .family = static_cast<__u16>(address ? address->family : 0),
                      .gateway = address.value_or(Address{}).abi()};
    hop.name = stable_hash(bytes_of(table), stable_hash(bytes_of(hop))) * GOLDEN_RATIO_64;
    return hop;
}

loader::Tables Compiler::run() {
    auto& settings = tables_.settings;
    settings.propagate_hop_limit = intent_.encapsulation.propagate_hop_limit;
    settings.propagate_dscp = intent_.encapsulation.propagate_traffic_class;
    settings.source = intent_.encapsulation.source.abi();
    const auto rate_of = [](const intent::Rate& rate) {
        return abi::rate{rate.per_second == 0 ? 0 : 1'000'000'000 / rate.per_second, rate.burst};
    };
    settings.icmp_errors = rate_of(intent_.icmp_errors);
    settings.oam_copies = rate_of(intent_.oam_copies);
    add_ports();
    add_own_addresses();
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
    for (const auto& [ifindex, port] : ports_)
        tables_.ports.push_back(port);
    return std::move(tables_);
}

loader::Tables compile(const intent::Intent& intent, const Plan& plan, const host::Host& host,
                       loader::StateSlots& slots) {
    return Compiler(intent, plan, host, slots).run();
}

} // namespace srv6::compile
