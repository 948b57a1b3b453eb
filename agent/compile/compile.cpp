#include "agent/compile/compile.h"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "agent/compile/headers.h"
#include "agent/compile/owners.h"

namespace srv6::compile {
namespace {

struct WeightedPath {
    abi::path path;
    uint32_t weight;
};

abi::prefix_key prefix_key(const Prefix& prefix, uint32_t table) {
    return {.bits = PREFIX_KEY_SCOPE_BITS + prefix.length,
            .table = table,
            .family = static_cast<__u32>(prefix.address.family),
            .address = prefix.address.abi()};
}

abi::next_hop gateway(const host::Link* link, const Address& address) {
    return {.ifindex = link ? link->ifindex : 0,
            .family = static_cast<__u16>(address.family),
            .gateway = address.abi()};
}

abi::next_hop fixed_neighbour(const host::Link& link, const Mac& mac) {
    abi::next_hop via{.ifindex = link.ifindex,
                      .mtu = link.mtu,
                      .flags = static_cast<__u16>(sends_xdp(link) ? abi::NEXT_HOP_XDP : 0)};
    std::ranges::copy(link.mac, std::ranges::copy(mac, via.macs).out);
    return via;
}

class Compiler {
public:
    Compiler(const intent::Intent& intent, const Plan& plan, const host::Host& host,
             loader::StateSlots& slots)
        : intent_(intent), plan_(plan), host_(host), slots_(slots) {}

    loader::Tables run() {
        tables_.settings.propagate_hop_limit = intent_.encapsulation.propagate_hop_limit;
        tables_.settings.propagate_dscp = intent_.encapsulation.propagate_traffic_class;
        add_ports();
        add_own_addresses();
        for (const auto& locator : intent_.locators)
            if (intent_.is_up(locator))
                add_locator(locator);
        if (intent_.enabled) {
            for (size_t i = 0; i < intent_.services.size(); i++)
                add_service(intent_.services[i], plan_.services[i]);
            for (size_t i = 0; i < intent_.policies.size(); i++)
                add_policy(intent_.policies[i], plan_.policies[i]);
            for (const auto& rule : intent_.steering)
                tables_.steering.emplace_back(prefix_key(rule.destination, host::main_table), rule.policy);
        }
        for (const auto& [ifindex, port] : ports_)
            tables_.ports.push_back(port);
        return std::move(tables_);
    }

private:
    abi::port& port_of(const host::Link& link) {
        auto& port = ports_[link.ifindex];
        port.id = link.ifindex;
        port.table = link.table;
        std::ranges::copy(link.mac, port.mac);
        return port;
    }

    void add_ports() {
        for (const auto& [name, link] : host_.links)
            if (sends_xdp(link))
                port_of(link).flags |= abi::PORT_SENDS_XDP;
        for (const auto& interface : plan_.interfaces) {
            if (!interface.attach)
                continue;
            port_of(*interface.link).flags |= abi::PORT_INGRESS;
            tables_.attachments.push_back({interface.link->ifindex, interface.name, interface.xdp});
        }
    }

    void add_own_addresses() {
        for (const auto& [address, table] : host_.addresses) {
            if (address.is_link_local())
                continue;
            const auto key = prefix_key({address, address.width()}, table);
            const auto bit = abi::own_filter_bit(&key.address);
            tables_.settings.own_filter[bit / 64] |= 1ULL << bit % 64;
            tables_.own_addresses.push_back(key);
        }
    }

    // Equal groups are stored once.
    abi::path_group add_paths(const std::vector<WeightedPath>& weighted) {
        uint64_t total = 0;
        for (const auto& each : weighted)
            total += each.weight;
        std::vector<abi::path> paths;
        std::string contents;
        uint64_t reached = 0;
        for (const auto& [path, weight] : weighted) {
            reached += weight;
            paths.push_back(path);
            paths.back().last_hash =
                static_cast<__u32>(static_cast<double>(reached) / static_cast<double>(total) * UINT32_MAX);
            contents += bytes_of(paths.back());
        }
        const auto [group, is_new] =
            groups_.try_emplace(std::move(contents), abi::path_group{static_cast<__u32>(tables_.paths.size()),
                                                                     static_cast<__u32>(paths.size())});
        if (is_new)
            tables_.paths.insert(tables_.paths.end(), paths.begin(), paths.end());
        return group->second;
    }

    // Paths over a link that is down are left out, unless all are: those work again by themselves.
    abi::path_group add_adjacencies(const std::vector<intent::Path>& paths) {
        std::vector<WeightedPath> up;
        std::vector<WeightedPath> down;
        for (const auto& path : paths) {
            const auto* link = host_.find(path.interface);
            if (path.next_hop && (link || path.interface.empty()))
                (!link || link->is_up ? up : down)
                    .push_back({{.via = gateway(link, *path.next_hop)}, path.weight});
        }
        return add_paths(up.empty() ? down : up);
    }

    void add_locator(const intent::Locator& locator) {
        const uint32_t index = tables_.settings.locator_count++;
        const unsigned end = locator.prefix.length + locator.function_length;
        const auto used = Address::mask(end).abi();
        tables_.settings.locators[index] = {.prefix = locator.prefix.address.abi(),
                                            .mask = Address::mask(locator.prefix.length).abi(),
                                            .argument_mask = {{~used.halves[0], ~used.halves[1]}},
                                            .function_mask = locator.max_function(),
                                            .function_end = end};
        locator_index_[&locator] = index;
        for (const auto& sid : locator.sids) {
            abi::sid entry{.id = abi::sid_id(index, sid.function),
                           .counter = slots_.counters.claim(sid_owner(locator, sid)),
                           .behavior = static_cast<__u8>(sid.behavior->code),
                           .table4 = sid.table4,
                           .table6 = sid.table6};
            if (!sid.paths.empty())
                entry.paths = add_adjacencies(sid.paths);
            tables_.sids.push_back(entry);
        }
    }

    void add_service(const intent::Service& service, const ServicePlan& plan) {
        const auto counter = [&](std::string_view what) {
            return slots_.counters.claim(service_owner(service, what));
        };
        const uint32_t index = tables_.services.size();
        abi::service entry{.cache = slots_.caches.claim(cache_owner(
                               service, plan.has_sid ? plan.locator->sid(plan.function) : Address{})),
                           .returned_counter = counter("out"),
                           .in_drop_counter = counter("in-drop"),
                           .out_drop_counter = counter("out-drop")};
        const auto* out = host_.find(service.out_interface);
        const auto* in = host_.find(service.in_interface);
        for (int type = 0; type < abi::INNER_TYPES; type++) {
            entry.inner_types |= service.takes[type] << type;
            if (!service.admin_up || !plan.has_sid || !out || !in)
                continue;
            if (const auto& address = service.next_hop_address[type])
                entry.via[type] = gateway(out, *address);
            else if (service.next_hop)
                entry.via[type] = fixed_neighbour(*out, *service.next_hop);
        }
        tables_.services.push_back(entry);
        if (in) {
            port_of(*in).flags |= abi::PORT_FROM_SERVICE;
            port_of(*in).service = index;
        }

        abi::sid sid{.counter = counter("in"), .behavior = static_cast<__u8>(service.behavior->code)};
        if (!plan.has_sid)
            return;
        sid.id = abi::sid_id(locator_index_.at(plan.locator), plan.function);
        sid.service = index;
        tables_.sids.push_back(sid);
    }

    void add_policy(const intent::Policy& policy, const PolicyPlan& plan) {
        std::vector<WeightedPath> paths;
        for (const auto& list : policy.lists) {
            // Idle lists keep their counts too.
            const uint32_t counter = slots_.counters.claim(list_owner(policy, list));
            if (std::ranges::count(plan.active, &list) > 0)
                paths.push_back(
                    {{.counter = counter,
                      .encap = build_encap(intent_.encapsulation, list.segments, policy.headend->reduced)},
                     list.weight});
        }
        tables_.policies.push_back(add_paths(paths));
    }

    const intent::Intent& intent_;
    const Plan& plan_;
    const host::Host& host_;
    loader::StateSlots& slots_;
    loader::Tables tables_;
    std::map<unsigned, abi::port> ports_;
    std::map<const intent::Locator*, uint32_t> locator_index_;
    std::unordered_map<std::string, abi::path_group> groups_;
};

} // namespace

loader::Tables compile(const intent::Intent& intent, const Plan& plan, const host::Host& host,
                       loader::StateSlots& slots) {
    return Compiler(intent, plan, host, slots).run();
}

} // namespace srv6::compile
