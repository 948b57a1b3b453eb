// SPDX-License-Identifier: Apache-2.0
// For each port: whether it forwards, the tables that the rules give it, and whether its transit is ours.
#pragma once

#include "agent/routing/chains.h"
#include "agent/routing/status.h"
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
    // do nothing unless bypasses_kernel(). The first reads all bystanders, the second those with no events.
    void read_bystanders();
    void poll_bystanders();
    // Whether some port has transit, or seg6 routes are followed.
    bool bypasses_kernel() const;
    // Why the kernel forwards a port's transit packets of a family. Empty if it does not.
    std::string why_kernel_forwards(unsigned ifindex, int family, const Tables& tables) const;
    // The same for its packets on seg6 routes.
    Status::Obstacle why_kernel_runs_seg6(unsigned ifindex, int family, const Tables& tables) const;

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
        std::string of_tunnels; // a chain that nf_hooks_lwtunnel shows the packets of seg6 routes

        bool operator==(const Bystanders&) const = default;
    };

    std::string obstacle_to_transit(unsigned ifindex, int family, const Tables& tables) const;
    std::string obstacle_to_following(const Link& link, int family, const Tables& tables) const;
    std::string bystander(const Link& link, int family) const;
    std::string bystander_of_seg6(const Link& link, int family) const;
    std::string obstacle_in_rules(const Link& link, int family, const Tables& tables) const;
    uint32_t following_flags(const Link& link, int family, const Tables& tables) const;
    const Link& routed_device(const Link& link) const;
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
