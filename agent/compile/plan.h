// SPDX-License-Identifier: Apache-2.0
// The decisions that turn an intent into something that this host can run. Both the tables and the
// operational state derive from them. A plan points into its intent and its host.
#pragma once

#include <string>
#include <vector>

#include "agent/compile/allocations.h"
#include "agent/compile/labels.h"
#include "agent/host/netfilter_links.h"
#include "agent/host/own_link.h"
#include "agent/intent/intent.h"
#include "loader/tables.h"

namespace srv6::compile {

struct InterfacePlan {
    std::string name;
    const host::Link* link = nullptr;  // null while it is missing
    intent::InterfaceRule rule;        // with what it inherits from the links under or over it
    uint32_t table = host::main_table; // whose steering rules apply
    bool is_external = false;          // it faces away from the SR domain
    bool acts_as_bond = false;         // it is a bond's member, on which XDP routes as the bond would
    bool hides_tags = false;           // VLAN tags matter here, and an offload hides them from XDP
    bool misses_frames = false;        // it is to take all frames, and is not promiscuous
    bool attach = false;               // it exists, and the programs can run on it
    loader::XdpUse xdp = loader::XdpUse::never;
    std::string reason; // for `attach` and `xdp`, in words

    // Whether Linux routes its frames on it, and not on a bridge or bond.
    bool is_routed() const { return attach && !link->is_port; }
    bool has_netfilter() const { return is_routed() && rule.has_netfilter.value_or(false); }
};

struct ServicePlan {
    const intent::Locator* locator = nullptr;     // null on labels
    uint32_t sid_number = 0;                      // as asked for, or allocated
    bool has_sid = false;                         // that number is valid, and no one else's
    std::string_view status;                      // an identity of service-program-oper-status-type
    const intent::Behavior* winner = nullptr;     // of whoever has the SID instead
    std::vector<const intent::Instance*> serving; // what the dataplane sends to
    bool is_bypassed = false;                     // no instance serves, so packets go on without it
    bool is_shut_out = false; // an earlier service has its return interface, under another name

    std::optional<Address> sid() const {
        return has_sid && locator ? std::optional(locator->sid(sid_number)) : std::nullopt;
    }
    std::optional<Label> label() const {
        return has_sid && !locator ? std::optional(sid_number) : std::nullopt;
    }
};

struct ComputedList {
    std::vector<Address> segments;
    std::vector<Label> labels;
    std::string problem; // why there is no path; empty if there is one
};

struct PolicyPlan {
    bool is_up = false; // it runs, and has a usable list
    // The active lists. While none is usable, the best: they work again even with no daemon to notice.
    std::vector<const intent::SegmentList*> installed;
    // The usable lists, the best first. They stand by for an active one that fails, until the tables are new.
    std::vector<const intent::SegmentList*> usable;
    std::map<const intent::SegmentList*, ComputedList> computed;

    std::span<const Address> segments_of(const intent::SegmentList& list) const {
        return list.request ? computed.at(&list).segments : list.segments;
    }
    std::span<const Label> labels_of(const intent::SegmentList& list) const {
        return list.request ? computed.at(&list).labels : list.labels;
    }
};

// A SID that isisd has allocated.
struct LearnedSid {
    const intent::Locator* locator = nullptr;
    intent::Sid sid;
    const intent::Behavior* winner = nullptr; // of whoever has it instead

    Address address() const { return locator->sid(sid.function); }
    // A NEXT-CSID locator is that SID already.
    bool is_locator() const { return sid.function == 0 && locator->csid == intent::Csid::next; }
};

struct RepairPlan {
    const host::Link* protects = nullptr; // the link whose failure it waits for; null: it applies now
    const host::Link* link = nullptr;     // null: the prefix has no repair
    Address next_hop;
    std::span<const Address> segments;
};

// Why Linux does not forward on an interface, where the config needs that.
struct ForwardingFault {
    std::string cause;
    std::string command; // that mends it

    auto operator<=>(const ForwardingFault&) const = default;
};

struct Plan {
    bool has_own_link = false;           // the veth pair of host/own_link.h
    std::set<uint32_t> netfilter_tables; // each has a netfilter link
    std::vector<InterfacePlan> interfaces;
    std::vector<ServicePlan> services; // in the intent's order
    std::vector<PolicyPlan> policies;  // likewise
    Surroundings around;
    LabelPlan mpls;
    std::vector<LearnedSid> learned_sids;
    std::map<Prefix, RepairPlan> repairs;
    // What this host cannot do. They stop an apply; once the config is in force they only warn.
    std::vector<std::string> obstacles;
    std::vector<std::string> warnings;
};

// Adds the functions that services still need, and drops those that none needs.
Allocations allocate(const intent::Intent& intent, Allocations allocations);
Plan make_plan(const intent::Intent& intent, const Allocations& allocations, const host::Host& host);
// What is odd about a config on any host.
std::vector<std::string> config_warnings(const intent::Intent& intent, const Allocations& allocations);

Surroundings surroundings(const intent::Intent& intent, const host::Host& host);
void plan_isis(const intent::Intent& intent, const host::Host& host, Plan& plan);
// These two come after the services, and in this order.
void plan_labels(const intent::Intent& intent, const host::Host& host, Plan& plan);
void plan_policies(const intent::Intent& intent, const host::Host& host, Plan& plan);
std::vector<std::string> label_warnings(const Surroundings& around, const LabelPlan& plan);
// The next hops that labelled packets are sent to.
std::set<host::Gateway> labelled_gateways(const intent::Intent& intent, const Plan& plan,
                                          const host::Host& host);
void plan_interfaces(const intent::Intent& intent, const host::Host& host, Plan& plan);
// The table whose rules a steering rule is among. Nothing while its interface is missing.
std::optional<uint32_t> steering_table(const intent::SteeringRule& rule, const Plan& plan,
                                       const host::Host& host);
// Whether no list is usable, and the kernel may route instead.
bool is_native(uint32_t policy, const intent::Intent& intent, const Plan& plan);
// After the interfaces.
void plan_netfilter(const intent::Intent& intent, const host::Host& host, Plan& plan);
// The table in which Linux forwards what End.DX sends along a path, if that passes through netfilter.
uint32_t netfilter_table(const intent::Path& path, const host::Host& host);
host::NetfilterRouting netfilter_routing(const intent::Intent& intent, const Plan& plan,
                                         const host::Host& host);
// Leaves the status empty where the SID is no obstacle.
std::vector<ServicePlan> bind_services(const intent::Intent& intent, const Allocations& allocations);
// An enum of the model's instance status.
std::string_view instance_status(const intent::Instance& instance, const host::Host& host);
std::set<Probe> liveness_probes(const intent::Intent& intent);
std::set<ForwardingFault> forwarding_faults(const intent::Intent& intent, const host::Host& host,
                                            const Plan& plan);
// Whether the config cannot do without the own link. Other configs use it only to segment packets.
bool needs_own_link(const intent::Intent& intent);
std::vector<host::OwnRoute> own_routes(const intent::Intent& intent, const host::Host& host);
// What no steering rule takes: multicast, broadcast and link-local addresses.
std::vector<Prefix> unsteerable_prefixes(int family);
// The prefixes that no other covers, sorted.
std::vector<Prefix> outermost(std::vector<Prefix> prefixes);
// The fewest prefixes that tell steered destinations from the others, by the longest match.
struct Cover {
    std::vector<Prefix> steered;
    std::vector<Prefix> holes;
};
// A prefix that is in both lists counts as steered.
Cover cover_of(const std::vector<Prefix>& steered, const std::vector<Prefix>& native);
// Whether XDP_REDIRECT to this link delivers.
bool sends_xdp(const host::Link& link, const host::Host& host);

} // namespace srv6::compile
