// SPDX-License-Identifier: Apache-2.0
// Writes counters and status into a YANG tree, as the models' operational state.
#pragma once

#include <map>
#include <optional>

#include "agent/compile/plan.h"
#include "agent/routing/status.h"
#include "agent/store/store.h"
#include "loader/dataplane.h"
#include "yang/long_lists.h"

namespace srv6::state {

struct DropReason {
    abi::outcome code;
    const char* name;
    const char* description;
};
#define X(id, name, description) DropReason{abi::DROP_##id, name, description},
inline constexpr std::array drop_reasons{DROP_REASONS(X)};
#undef X

struct AskReason {
    abi::ask_reason code;
    const char* name;
    const char* description;
};
#define X(id, name, description) AskReason{abi::ASK_##id, name, description},
inline constexpr std::array ask_reasons{ASK_REASONS(X)};
#undef X

struct LeftReason {
    abi::left_reason code;
    const char* name;
    const char* description;
};
#define X(id, name, description) LeftReason{abi::LEFT_##id, name, description},
inline constexpr std::array left_reasons{LEFT_REASONS(X)};
#undef X

// The dataplane's counters, summed over CPUs.
struct Counters {
    loader::Slots slots; // each owner's index in `values`
    std::vector<abi::counter> values;

    // Both return zeros for a counter that does not exist.
    abi::counter at(size_t slot) const { return slot < values.size() ? values[slot] : abi::counter{}; }
    abi::counter of(std::string_view owner) const { return at(slots.find(owner).value_or(UINT32_MAX)); }
};

// What this process has done.
struct Activity {
    // The file or folder that the daemon follows.
    struct Source {
        std::string path;
        std::string error; // why it is not in force; empty if it is
        // The same for those who may not read the file. It quotes nothing of it.
        std::string public_error;
    };

    std::map<std::string, uint64_t> applies; // by result: "changed", "unchanged", "invalid" or "failed"
    double apply_seconds = 0;
    uint32_t repairs = 0; // of changes that were made from outside
    Time last_repair;
    std::vector<std::string> last_drift; // in words: what the last repair found
    std::optional<Source> source;
};

// All that operational state is made from.
struct Sources {
    const store::Header& header;
    const intent::Intent& intent;
    const compile::Plan& plan;
    const host::Host& host;
    const loader::Dataplane& dataplane;
    const Activity& activity;
    std::optional<loader::CommitReport> last_change; // the last that this process made
    Counters counters;
    bool is_loaded = false; // the programs are in the kernel
    bool is_daemon = false; // this process is srv6d
    routing::Status route_copy;
};

// What can be long, and so is made only for those who ask.
struct Parts {
    bool sids = true;                  // the state list local-sid
    bool caches = true;                // what the proxies have learned
    bool kernel_policies = true;       // the segment lists of the kernel's routes
    bool static_sids = true;           // the config's lists of static SIDs
    bool shows_private_errors = false; // which may quote the followed file
    // With this, both lists of SIDs go here, and not into the tree.
    yang::LongLists* long_lists = nullptr;
};

yang::Tree copy_config(const yang::Tree& config, Parts parts);

// Adds the state to a copy of the config.
void add_state(yang::Tree& tree, const Sources& sources, Parts parts);

void add_services(yang::Node segment_routing, const Sources& sources);
void add_caches(yang::Node caches, const Sources& sources);
void add_locators(yang::Node srv6, const Sources& sources);
void add_local_sids(yang::Node srv6, const Sources& sources, yang::LongLists* long_lists);
void add_capabilities(yang::Node srv6, const intent::Msd& depths);
void add_mpls(yang::Node mpls, const Sources& sources);
// For a service's label, this includes what was sent into the service.
abi::counter label_traffic(Label label, const compile::LabelBinding& binding, const Sources& sources);
void add_isis(yang::Tree& tree, const Sources& sources);
// Removes the keys of IS-IS from the tree.
void hide_secrets(const yang::Tree& tree);
void add_macs(yang::Node macs, const Sources& sources);
void add_status(yang::Node status, const Sources& sources, Parts parts);
void add_route_copy(yang::Node status, const Sources& sources);
void add_following(yang::Node status, const Sources& sources);
void add_kernel_policies(yang::Node policies, const Sources& sources);
// The SIDs or segment lists of the kernel's routes. None unless they are followed.
std::vector<routing::Ledger::Entry> kernel_routes(const Sources& sources, routing::Ledger::Kind kind);
std::string kernel_policy_name(const routing::Ledger::Entry& list);
// What keeps the dataplane from following them, in words.
struct Hindrance {
    std::string detail;
    std::string fix;
};
std::vector<Hindrance> hindrances_to_following(const Sources& sources);
void add_history(yang::Node history, const std::vector<store::Header>& headers);
void add_drift(yang::Node drift, const std::vector<std::string>& found, const Activity& activity);
void add_drops(yang::Node drops, const Counters& counters);

// Sets the two leaves of a counter.
void set_counter(yang::Node node, abi::counter counter, std::string_view packets = "packets",
                 std::string_view bytes = "octets");

} // namespace srv6::state
