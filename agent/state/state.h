#pragma once

#include <map>
#include <optional>

#include "agent/compile/plan.h"
#include "loader/dataplane.h"
#include "yang/tree.h"

namespace srv6::state {

// The dataplane's counters, summed over CPUs.
struct Counters {
    loader::Slots slots;
    std::vector<abi::counter> values;

    abi::counter at(size_t slot) const { return slot < values.size() ? values[slot] : abi::counter{}; }
    abi::counter of(std::string_view owner) const { return at(slots.find(owner).value_or(UINT32_MAX)); }
};

// All that operational state is made from.
struct Sources {
    const intent::Intent& intent;
    const compile::Plan& plan;
    const host::Host& host;
    const loader::Dataplane& dataplane;
    Counters counters;
    bool is_loaded = false;
    bool is_daemon = false;
    std::optional<loader::CommitReport> last_change;
};

// What can be long, and so is made only for those who ask.
struct Parts {
    bool sids = true;
    bool caches = true;
};

// Adds the state to a copy of the config.
void add_state(yang::Tree& tree, const Sources& sources, Parts parts);

void add_services(yang::Node segment_routing, const Sources& sources);
void add_caches(yang::Node caches, const Sources& sources);
void add_locators(yang::Node srv6, const Sources& sources);
void add_local_sids(yang::Node srv6, const Sources& sources);
void add_capabilities(yang::Node srv6);
void add_macs(yang::Node macs, const Sources& sources);
void add_status(yang::Node status, const Sources& sources);
void add_drops(yang::Node drops, const Counters& counters);

// Sets the two leaves of a counter.
void set_counter(yang::Node node, abi::counter counter, std::string_view packets = "packets",
                 std::string_view bytes = "octets");

} // namespace srv6::state
