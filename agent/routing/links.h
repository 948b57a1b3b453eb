// SPDX-License-Identifier: Apache-2.0
// The kernel's links and neighbours, as far as forwarding depends on them.
#pragma once

#include <map>
#include <set>
#include <utility>

#include "agent/host/host.h"
#include "agent/host/netlink.h"

namespace srv6::routing {

struct Vlan {
    unsigned lower = 0;    // the ifindex of the link that carries it
    uint16_t protocol = 0; // in network order
    uint16_t id = 0;

    bool operator==(const Vlan&) const = default;
};

// What tc does on a link. Each text names something, or is empty.
struct TrafficControl {
    std::string qdisc; // of a link with several queues, the first that shapes
    std::string egress_filter;
    std::string ingress_filter;
    bool has_egress_program = false;
    bool has_ingress_program = false; // besides ours

    // What would miss a packet that XDP sends past the link's queues.
    std::string egress_bystander() const;
    std::string ingress_bystander() const;
    bool operator==(const TrafficControl&) const = default;
};

struct Link : host::Link {
    bool is_enabled = false;     // with carrier or without
    bool is_running = false;     // the kernel has acted on its carrier
    bool has_neighbours = false; // Ethernet, with ARP
    bool filters_reverse_paths = false;
    bool has_ipv6 = false;
    uint32_t ipv6_mtu = 0;
    // The IPv6 sysctls that seg6 routes depend on.
    uint32_t hop_limit = 0;
    bool requires_hmac = false;
    bool uses_own_addresses_only = false;
    std::optional<Vlan> vlan; // if it does no more than add that tag
    // Its last IPv4 address went. That kills its legs until it gets another, or comes up again.
    bool lost_ipv4 = false;
    std::optional<TrafficControl> traffic_control; // only where it matters

    bool is_in_vrf() const { return table != host::main_table; }
    bool operator==(const Link&) const = default;
};

struct Neighbour {
    std::optional<Mac> mac; // while it is valid
    bool is_stale = false;

    bool operator==(const Neighbour&) const = default;
};

class Links {
public:
    // How a link changed, as far as that makes the kernel change routes with no event.
    struct Change {
        unsigned ifindex = 0;
        bool went_down = false;
        bool came_up = false;
        bool is_gone = false;
        bool lost_ipv4 = false;
        bool lost_ipv6 = false;
        bool changed_mtu = false;
    };

    void load();
    // For RTM_*LINK, RTM_*ADDR and RTM_NEWNETCONF. Nothing if forwarding is as it was.
    std::optional<Change> apply(const nlmsghdr& event);
    // For RTM_*NEIGH. Returns the neighbour if it has changed.
    std::optional<host::Gateway> apply_neighbour(const nlmsghdr& event);

    // For a link whose leg a dump shows to be dead. Returns whether this set its `lost_ipv4`.
    bool note_lost_ipv4(unsigned ifindex);

    // These read again what no event tells, or tells only that it changed.
    std::optional<Change> reread_ipv6(unsigned ifindex);
    std::optional<Change> reread_seg6(unsigned ifindex);
    std::optional<Change> reread_traffic_control(unsigned ifindex);
    std::optional<Change> reread_tcx(unsigned ifindex);
    std::vector<host::Gateway> reread_neighbours();

    const Link* find(unsigned ifindex) const;
    std::vector<unsigned> vlans_on(unsigned lower) const;
    const Neighbour* find(const host::Gateway& gateway) const;
    // What tc does to the link's packets, also on a VLAN's lower link and a bond's members. Empty for
    // nothing.
    std::string egress_bystander(const Link& link) const;
    std::string ingress_bystander(const Link& link) const;
    const std::map<unsigned, Link>& all() const { return links_; }
    const std::map<host::Gateway, Neighbour>& neighbours() const { return neighbours_; }

private:
    std::vector<const Link*> with_members(const Link& link) const;
    std::optional<Change> replace(Link after);
    std::optional<Change> apply_link(const nlmsghdr& event);
    std::optional<Change> apply_address(const nlmsghdr& event);
    std::optional<Change> apply_netconf(const nlmsghdr& event);

    std::map<unsigned, Link> links_;
    std::set<unsigned> vlans_; // so that an event need not pass over all links
    std::map<unsigned, std::set<std::string>> ipv4_addresses_;
    std::map<host::Gateway, Neighbour> neighbours_;
};

} // namespace srv6::routing
