// SPDX-License-Identifier: Apache-2.0
// The configs of many nodes, and the chains that run through them. None of this needs a host.
#pragma once

#include <functional>
#include <list>

#include "agent/compile/plan.h"
#include "common/drawing.h"
#include "yang/diff.h"
#include "yang/reader.h"

namespace srv6::offline {

// One node of a fleet.
struct Member {
    std::string name;
    yang::Document document;
    intent::Intent intent;
    std::vector<compile::ServicePlan> services; // in the order of intent.services
    std::vector<std::string> warnings;
};

// One SID on a chain. A segment that is a CSID container makes several hops.
struct Hop {
    Address sid;
    size_t segment = 0;     // the index of the segment that has this SID
    Member* node = nullptr; // null outside the fleet
    const intent::Locator* locator = nullptr;
    const intent::Behavior* behavior = nullptr; // null if the node has no such SID
    const intent::Service* service = nullptr;   // null unless it is a service's SID
};

// A segment list that a node pushes.
struct Chain {
    Member* from = nullptr;
    std::string name;
    const intent::Policy* policy = nullptr; // that has it
    const intent::Service* after = nullptr; // the static proxy that pushes it
    unsigned payloads = 0;                  // a bit for each abi::inner_type; 0 if nothing uses it
    std::vector<Address> segments;
    std::vector<yang::Node> places;   // where each segment was written
    std::vector<Address> on_the_wire; // the segments after compression
    bool reduced = false;             // the SRH leaves the first segment out
    bool is_inserted = false;         // the packet goes on after the last segment
    std::vector<Hop> hops;
};

class Fleet {
public:
    // Throws yang::InvalidConfig with the errors of all the nodes.
    explicit Fleet(const std::string& folder);
    Fleet(const Fleet&) = delete;
    Fleet& operator=(const Fleet&) = delete;

    // What no node can check alone. Throws yang::InvalidConfig.
    void check();
    // The SIDs that a packet with these segments visits once `from` has sent it.
    std::vector<Hop> follow(std::span<const Address> segments, Member* from);

    std::list<Member> members;
    std::vector<Chain> chains;

private:
    struct OwnedLocator {
        Member* node = nullptr;
        const intent::Locator* locator = nullptr;
    };

    Hop find_sid(const Address& address, Member* previous);
    void add_chains(Member& member);

    std::map<Prefix, OwnedLocator> locators_;
    std::set<unsigned, std::greater<>> locator_lengths_; // the longest first
};

// Calls `check` for each member, and throws one InvalidConfig with what they all threw.
void for_each_reporting(std::list<Member>& members, const std::function<void(Member&)>& check);

struct NodeChanges {
    std::string node; // empty outside a fleet
    std::vector<yang::Change> changes;
};

// For each node that is in either, by name.
std::vector<NodeChanges> diff(const Fleet& before, const Fleet& after);

Drawing draw(const Fleet& fleet);
// Its links are the members' adjacencies that name a member.
topology::Topology topology_of(const Fleet& fleet);

} // namespace srv6::offline
