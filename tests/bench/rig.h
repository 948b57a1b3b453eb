// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "agent/runtime/agent.h"
#include "loader/map.h"
#include "tests/bench/bpf/shared.h"
#include "tests/bench/daemon.h"
#include "tests/bench/row.h"

struct bpf_object;

namespace srv6::bench {

inline constexpr int rounds = 7;
inline constexpr std::array ports{"core0", "core1", "ce0", "svc0", "svc1", "wire0", "lan0"};
enum Port { core0, core1, ce0, svc0, svc1, wire0, lan0 };

// Makes `count` different packets of one, by varying the 32 bits at this offset of the frame.
struct Spread {
    uint32_t count = 0;
    uint32_t at = 0;
    bool is_random = false;
    bool is_ipv4_destination = false;
    bool is_pooled = false; // the packets are instead the first `count` of the pool
};

struct Run {
    double ns;
    uint32_t verdict;
    std::string frame;
};

std::string_view embedded(std::string_view name);

// One of the benchmark's own BPF objects, loaded.
class Programs {
public:
    // `flows` is the size of the map of that name, if the object has one.
    explicit Programs(std::string_view name, uint32_t flows = 1);
    int program(const char* name) const;
    loader::Map map(const char* name) const;

private:
    std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
};

// What the product has counted.
struct Counts {
    uint64_t handled = 0; // by SIDs, policies and services
    uint64_t left_to_tc = 0;
    uint64_t dropped = 0;
    uint64_t asked_kernel = 0;
};

// Moves this process into new network and mount namespaces, pins it to one CPU, and builds the node
// there. So there is one rig at a time, and none sees what another left.
class Rig {
public:
    // `routes` are lines for `ip -batch`.
    explicit Rig(std::string_view routes = embedded("node.ip"));
    ~Rig();

    // Applies node.yaml, and starts srv6d. `mode` is auto, xdp or tc. `services` is service.yaml, filled in
    // any number of times. `more` is a document that is merged in.
    void apply(const std::string& mode, const std::string& services = "", const std::string& more = "{}");
    // Applies two documents, merged, and leaves srv6d stopped.
    void configure(const std::string& yaml, const std::string& json);
    // Returns once its copy of the routes is whole.
    const Daemon& start_daemon(const std::vector<std::string>& options = {}) {
        return daemon_.emplace(folder_, options);
    }
    void stop_daemon() { daemon_.reset(); }
    bool has_daemon() const { return daemon_.has_value(); }
    // Takes the product off the node.
    void reset();
    runtime::Agent& agent() { return *agent_; }
    Fd product() const;
    Counts counts() const;
    // Of all the product's pinned maps.
    size_t map_bytes() const;

    // For a Spread that is pooled. The packets are of one length.
    void fill_pool(Port port, const std::vector<std::string>& packets);
    // Runs an XDP program on a frame that arrives on `port`.
    Run run(int target, Port port, const std::string& frame, int repeat, Spread spread = {});
    // The same as last time, on whichever CPU calls.
    Run run_again(Port port, const std::string& frame, int repeat) const;

    const Programs& programs() const { return programs_; }
    rig& state() { return state_.memory<rig>().front(); }

private:
    Path folder_;
    Programs programs_;
    loader::Map state_;
    std::vector<Fd> links_;
    std::unique_ptr<runtime::Agent> agent_;
    std::optional<Daemon> daemon_;
};

Fd attach_xdp(int program, const std::string& interface);
unsigned ifindex(const std::string& name);

} // namespace srv6::bench
