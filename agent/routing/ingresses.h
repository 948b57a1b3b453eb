// SPDX-License-Identifier: Apache-2.0
// For each port: whether it forwards, the tables that the rules give it, and whether its transit is ours.
#pragma once

#include "agent/routing/chains.h"
#include "agent/routing/tables.h"

namespace srv6::routing {

class Ingresses {
public:
    Ingresses(const Links& links, const Needs& needs, const Sysctls& sysctls)
        : links_(links), needs_(needs), sysctls_(sysctls) {}

    // A rule's event does not say where it lies among those of its priority. So after doubt_rules(), packets
    // ask the kernel until read_rules() and then trust_rules() were called with no such event between.
    void doubt_rules();
    bool read_rules(); // false if they were not in doubt
    void trust_rules();

    // A bystander is what would miss the packets that we forward past the kernel, such as a firewall. These
    // do nothing unless a port has transit. The first reads all bystanders, the second those with no events.
    void read_bystanders();
    void poll_bystanders();
    bool has_transit() const;
    // Why the kernel forwards a port's transit packets of a family. Empty if it does not.
    std::string why_kernel_forwards(unsigned ifindex, int family, const Tables& tables) const;

    std::set<TableId> tables_in_use() const;
    // Also those that the kernel is asked about.
    std::set<uint32_t> tables_that_matter() const;

    void touch() { is_touched_ = true; }
    // Whether anything was touched.
    bool write(loader::Arena& arena, const Tables& tables);
    void forget_places();

private:
    enum class Trust { none, read, full };
    struct Bystanders {
        std::string nftables;
        std::string legacy_iptables;

        bool operator==(const Bystanders&) const = default;
    };

    std::string obstacle_to_transit(unsigned ifindex, int family, const Tables& tables) const;
    bool forwards(const Link& link, int family) const;
    bool routes_by_rules(int family) const { return family == AF_INET6 || needs_.routes_ipv4_by_rules; }
    abi::table_chain record_of(const Link& link, int family, const Tables& tables) const;

    const Links& links_;
    const Needs& needs_;
    const Sysctls& sysctls_;
    // By FAMILY_PLACE().
    std::array<std::vector<host::RoutingRule>, 2> rules_;
    std::array<Bystanders, 2> bystanders_;
    std::string ipsec_;
    Trust trust_ = Trust::none;
    bool is_touched_ = true;
    std::map<std::string, uint32_t> chain_offsets_; // by their bytes
    std::set<unsigned> written_;
};

} // namespace srv6::routing
