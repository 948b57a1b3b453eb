// SPDX-License-Identifier: Apache-2.0
// The tables while they are being made. Each family of tables has a file of its own.
#pragma once

#include <map>
#include <unordered_map>

#include "agent/compile/compile.h"

namespace srv6::compile {

class Compiler {
public:
    Compiler(const intent::Intent& intent, const Plan& plan, const host::Host& host,
             loader::StateSlots& slots)
        : intent_(intent), plan_(plan), host_(host), slots_(slots) {}

    loader::Tables run();

private:
    struct WeightedPath {
        abi::path path;
        uint32_t weight;
        std::optional<abi::path> standby;
    };
    // How a policy's headers differ for one of its users.
    struct Variation {
        std::optional<Address> source;
        std::optional<bool> reduced;
        std::optional<bool> keeps_destination; // as the last segment
        uint16_t argument = 0;                 // Arg.FE2, for the last segment; 0: none
        unsigned argument_offset = 0;          // in bits
        const abi::mobile* mobile = nullptr;
    };

    // port_table.cpp
    abi::port& port_of(const host::Link& link);
    uint32_t table_of(const host::Link& link) const;
    abi::next_hop port_hop(const host::Link* link) const;
    abi::next_hop station_hop(const host::Link& link, const Mac& mac) const;
    void add_number(abi::number_kind kind, uint32_t key, uint32_t number);
    bool sends_by_xdp(const host::Link& link) const;
    void add_port(const InterfacePlan& interface);
    void add_netfilter_links();
    void add_ports();
    const host::Link* delivery_device(uint32_t table) const;
    void add_own_addresses();
    void add_presences();
    void add_security();

    // path_table.cpp
    uint32_t depend_on(const loader::Dependency& dependency);
    uint32_t depend_on_link(unsigned ifindex);
    uint32_t depend_on_route(const Address& address);
    abi::range add_paths(const std::vector<WeightedPath>& weighted, std::span<const abi::path> reserves = {});
    std::optional<abi::path> list_path(uint32_t policy, const intent::SegmentList& list,
                                       const Variation& variation);
    abi::range add_sid_paths(const intent::Sid& sid);
    abi::range add_policy_paths(uint32_t policy, const Variation& variation);

    // sid_table.cpp
    void add_locators();
    void add_sid(const intent::Locator& locator, uint32_t function, const intent::Behavior& behavior,
                 abi::sid entry);
    uint32_t tenant_table(const intent::Sid& sid) const;
    void add_static_sid(const intent::Locator& locator, const intent::Sid& sid);

    // service_table.cpp
    abi::service instance_entry(abi::service entry, const intent::Service& service,
                                const intent::Instance& instance);
    loader::Conduit conduit_to(const intent::Instance& instance) const;
    void attach_service(const intent::Service& service, uint32_t index);
    void add_standby_bypass(abi::service& entry, abi::sid bypass, const ServicePlan& plan);
    void add_service(const intent::Service& service, const ServicePlan& plan);

    // label_table.cpp
    abi::next_hop labelled_hop(const host::Link* link, const std::optional<Address>& address) const;
    abi::range add_label_paths(const LabelBinding& binding, std::span<const Label> below);
    abi::range add_bypass_paths(const intent::Service& service);
    void add_labels();

    // steering_table.cpp
    void add_policies();
    uint32_t target_of(const intent::SteeringRule& rule);
    void add_steering();
    void add_repairs();

    // circuit_table.cpp
    uint32_t add_circuit(const abi::circuit& circuit);
    void attach_circuit(const intent::Attachment& attachment, uint32_t circuit);
    void add_layer2();
    void add_bridge(uint32_t id, const intent::Bridge& bridge);
    uint32_t add_sid_circuit(const intent::Sid& sid);

    const intent::Intent& intent_;
    const Plan& plan_;
    const host::Host& host_;
    loader::StateSlots& slots_;
    const bool needs_own_link_ = needs_own_link(intent_);
    loader::Tables tables_;
    std::map<unsigned, abi::port> ports_;                     // by ifindex
    std::map<Prefix, uint32_t> locator_index_;                // the place in the settings' locators
    std::unordered_map<std::string, abi::range> path_ranges_; // by the bytes of their paths
    std::map<uint32_t, abi::range> bridge_ports_;             // by bridge: the circuits of its ports
    std::set<uint32_t> steered_tables_;
    std::map<uint32_t, uint32_t> hub_policies_; // the copies for after-decapsulation, by original
    std::vector<uint32_t> service_indexes_;     // in the intent's order
};

loader::PrefixEntry prefix_entry(abi::trie_kind kind, uint32_t table, const Prefix& prefix, uint32_t leaf);
// A hash of the prefixes that the tables make the node's own in the copy of the routing.
uint64_t copy_stamp(const loader::Tables& tables);
// Says of SIDs and ports whether XDP's express way can serve them.
void mark_express(loader::Tables& tables);
abi::masked_address masked_address(const Prefix& prefix);
abi::next_hop gateway(const host::Link* link, const std::optional<Address>& address,
                      uint32_t table = TABLE_BY_RULES);

} // namespace srv6::compile
