// SPDX-License-Identifier: Apache-2.0
// A snapshot of the network namespace as plain structs, and the functions that take it.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/net/probe.h"

struct nlmsghdr;

namespace srv6::isis {
struct Learned;
} // namespace srv6::isis

namespace srv6::host {

constexpr uint32_t main_table = 254;
// Marks the neighbours, routes and rules that the product adds.
constexpr uint8_t own_protocol = 211;
// A reference to an interface is its name, an alternative name or its alias, or a glob of any of those.
// After this prefix it is only the alias, which may hold any character.
constexpr std::string_view alias_prefix = "alias:";

bool is_glob(std::string_view reference);

// What a driver says that it can do with XDP.
struct XdpAbilities {
    bool runs = false;               // it runs programs, and lets them redirect
    bool sends = false;              // it transmits frames that are redirected to it
    bool sends_multi_buffer = false; // even those that take several buffers

    bool operator==(const XdpAbilities&) const = default;
};

struct Link {
    unsigned ifindex = 0;
    std::string name;
    std::string kind; // "veth", "vlan"; empty for hardware
    std::string alias;
    std::vector<std::string> alternative_names;
    bool is_ethernet = false;
    bool is_bare = false; // it carries IP with no header of its own in front: a tun or a tunnel
    bool is_up = false;   // and has carrier
    Mac mac{};
    uint32_t mtu = 0;
    uint32_t table = main_table; // of its VRF
    bool has_vlans = false;      // a VLAN device of this namespace is stacked on it
    unsigned master = 0;         // its bridge, bond or VRF
    bool is_port = false;        // of a bridge or bond, which then is what Linux routes on
    bool is_in_bond = false;
    unsigned macvlan_of = 0;       // the lower link of a macvlan, if that is in this namespace
    bool has_ingress_rule = false; // a routing rule names it
    bool bond_mode_sends_xdp = false;
    bool strips_tags = false; // rx-vlan-offload
    bool is_promiscuous = false;
    bool forwards_ipv4 = false;
    bool forwards_ipv6 = false;
    std::optional<XdpAbilities> xdp; // unknown before Linux 6.3
    uint32_t xdp_program = 0;        // the id of the attached one; 0 for none
    // That program's name and id, if it is not this instance's.
    std::optional<std::string> foreign_xdp;

    bool answers_to(const std::string& reference) const;
    bool operator==(const Link&) const = default;
};

struct OwnAddress {
    Address address;
    uint32_t table = main_table;
    unsigned ifindex = 0;
    unsigned prefix_length = 0;
    bool is_broadcast = false; // of an IPv4 subnet

    auto operator<=>(const OwnAddress&) const = default;
};

// A next hop. Without an address, the destination is on the link.
struct Gateway {
    unsigned ifindex = 0;
    std::optional<Address> address;

    auto operator<=>(const Gateway&) const = default;
};

struct WeightedGateway {
    Gateway gateway;
    uint32_t weight = 1;

    bool operator==(const WeightedGateway&) const = default;
};

struct Route {
    unsigned length = 0; // of the route's own prefix
    uint32_t metric = 0;
    std::vector<WeightedGateway> gateways; // those whose link is up; empty unless the route is unicast

    bool operator==(const Route&) const = default;
};

struct IsisReport {
    std::shared_ptr<const isis::Learned> learned; // null until something is learned
    std::string frr_version;
    std::string problem; // why the agent is not in step with FRR; empty if it is
    std::vector<std::string>
        overruled; // in words: the settings for which FRR has the operator's lines instead

    bool operator==(const IsisReport&) const = default;
};

// The network namespace at one moment.
struct Host {
    std::map<std::string, Link> links; // by name
    std::vector<OwnAddress> addresses;
    std::set<Address> reachable;               // of those that were asked about
    bool is_watched = false;                   // by a daemon, which acts when any of this changes
    std::set<Probe> silent;                    // the liveness probes that go unanswered
    std::map<Prefix, Route> routes;            // of those that were asked about
    std::map<Gateway, Mac> link_local_macs;    // if labels are used
    bool rules_match_protocol = false;         // an IPv6 routing rule selects by IP protocol
    uint32_t first_rule_priority = UINT32_MAX; // of the routing rules that are not ours, those of 0 aside
    IsisReport isis;
    bool own_link_is_taken = false; // by something else, such as another instance

    // Of several, the newest that is up: a pod's interface, and not that of the pod it replaces.
    const Link* find(const std::string& reference) const;
    const Link* find(unsigned ifindex) const;
    // The link itself, or the bridge or bond that takes its frames.
    const Link& routed_device(const Link& link) const;
    bool is_up(const std::string& name) const;
    // The link of the main table with the longest subnet that has this address. Null for a link-local one.
    const Link* link_toward(const Address& address) const;
    bool operator==(const Host&) const = default;
};

Link parse_link(const nlmsghdr& message);
// From a message of the generic family "netdev": an ifindex, and what that link can do.
std::pair<unsigned, XdpAbilities> parse_xdp_abilities(const nlmsghdr& message);
std::set<unsigned> links_that_are_up();
// `targets` are IPv6 addresses whose routes matter.
Host take_snapshot(const std::vector<Address>& targets);

// Null unless an IPv6 address has a route, with a leg whose link is up.
const Link* egress_to(const Host& host, const Address& address);
// The priorities that an interface's classic tc filters have taken.
std::set<uint32_t> filter_priorities(unsigned ifindex, uint32_t parent);
std::set<uint32_t> ingress_filter_priorities(unsigned ifindex);
bool has_routes(int family, uint32_t table);

// Enters a namespace of `ip netns`. Call it before any thread starts.
void enter_namespace(const std::string& name);
// Empty unless one was entered.
const std::string& entered_namespace();
bool namespace_exists(const std::string& name);

} // namespace srv6::host
