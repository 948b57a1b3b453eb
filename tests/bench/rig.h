#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "agent/agent.h"
#include "loader/map.h"
#include "tests/bench/bpf/shared.h"

struct bpf_object;

namespace srv6::bench {

inline constexpr int rounds = 7;
inline constexpr std::array ports{"core0", "core1", "ce0", "svc0", "svc1", "wire0", "lan0"};
enum Port { core0, core1, ce0, svc0, svc1, wire0, lan0 };

struct Row {
    std::string name;
    double value = 0;
    double baseline = 0;
    std::string unit = "ns"; // or bytes
};

// Makes `count` different packets of one, by varying the 32 bits at this offset of the frame.
struct Spread {
    uint32_t count = 0;
    uint32_t at = 0;
    bool is_random = false;
    bool is_ipv4_destination = false;
};

struct Run {
    double ns;
    uint32_t verdict;
    std::string frame;
};

// One of the benchmark's own BPF objects, loaded.
class Programs {
public:
    explicit Programs(std::string_view name);
    int program(const char* name) const;
    loader::Map map(const char* name) const;

private:
    std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
};

// Moves this process into network and mount namespaces of its own, which end with it, pins it to
// one CPU, and builds the node there.
class Rig {
public:
    Rig();

    // `mode` is xdp or tc. `services` is service.yaml, filled in any number of times.
    // `more` is a document that is merged in.
    void apply(const std::string& mode, const std::string& services = "", const std::string& more = "{}");
    Agent& agent() { return *agent_; }
    const Path& folder() const { return folder_; }
    Fd product() const;
    // Runs an XDP program on a frame that arrives on `port`.
    Run run(int target, Port port, const std::string& frame, int repeat, Spread spread = {});
    // The same as last time, on whichever CPU calls.
    Run run_again(Port port, const std::string& frame, int repeat) const;
    // The sum of the product's SID, policy and service counters, and of what XDP left to tc.
    uint64_t packets_counted(uint64_t counters_each) const;

    const Programs& programs() const { return programs_; }
    rig& state() { return state_.memory<rig>().front(); }

private:
    Path folder_;
    Programs programs_;
    loader::Map state_;
    std::vector<Fd> links_;
    std::unique_ptr<Agent> agent_;
};

// As they were at the first call.
const std::vector<int>& usable_cpus();
void pin_to(int cpu);
std::string_view embedded(std::string_view name);
Fd attach_xdp(int program, const std::string& interface);
unsigned ifindex(const std::string& name);
void run_command(const std::string& command, std::string_view input = "");
double median(std::vector<double> values);
// A measurement that cannot be trusted is an error, never a figure.
void require(bool holds, const std::string& what);

// `wanted` is part of a row's name, or empty for all.
std::vector<Row> measure_programs(Rig& rig, const std::string& wanted);
std::vector<Row> measure_proxies(Rig& rig, const std::string& wanted);
std::vector<Row> measure_paths();
std::vector<Row> measure_scale(Rig& rig, const std::string& wanted);
std::vector<Row> measure_veth(Rig& rig);
std::vector<Row> measure_failover(Rig& rig);

} // namespace srv6::bench
