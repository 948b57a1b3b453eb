#include "tests/bench/rig.h"

#include <algorithm>
#include <cstring>
#include <ctime>
#include <linux/if_link.h>
#include <net/if.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/embedded.h"

namespace srv6 {
std::span<const EmbeddedFile> embedded_bench_files();
} // namespace srv6

namespace srv6::bench {
namespace {

// Returns a folder that only this process sees.
Path isolate() {
    checked(unshare(CLONE_NEWNET | CLONE_NEWNS), "create", "namespaces");
    checked(mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), "make private", "the mounts");
    checked(mount("bench", "/run", "tmpfs", 0, nullptr), "mount", "/run");
    pin_to(usable_cpus().front());
    return "/run/state";
}

} // namespace

Programs::Programs(std::string_view name)
    : object_(bpf_object__open_mem(embedded(name).data(), embedded(name).size(), nullptr),
              bpf_object__close) {
    checked(object_ ? bpf_object__load(object_.get()) : -1, "load", name);
}

int Programs::program(const char* name) const {
    return bpf_program__fd(bpf_object__find_program_by_name(object_.get(), name));
}

loader::Map Programs::map(const char* name) const {
    return {Fd(dup(bpf_object__find_map_fd_by_name(object_.get(), name))), name};
}

Rig::Rig()
    : folder_(isolate()), programs_("rig.bpf"), state_(programs_.map("rig")),
      agent_(std::make_unique<Agent>(folder_)) {
    run_command("echo 1 | tee /proc/sys/net/ipv4/ip_forward > /proc/sys/net/ipv6/conf/all/forwarding");
    for (size_t i = 0; i < ports.size(); i++)
        run_command("ip -batch -",
                    fmt::format(fmt::runtime(embedded("port.ip")), ports[i], i, i * 4 + 1, i * 4 + 2));
    run_command("ip -batch -", embedded("node.ip"));
    run_command("ethtool -K wire0 rxvlan off && ethtool -K lan0 rxvlan off"); // XDP must see the tags
    run_command("echo 1 | tee /proc/sys/net/ipv6/conf/far-*/disable_ipv6 > /dev/null"); // no stray frames
    run_command("ethtool -K core0 gro on"); // so that it takes XDP frames with no program too
    links_.push_back(attach_xdp(programs_.program("hop"), "far-sender"));
    for (const std::string port : ports)
        links_.push_back(attach_xdp(programs_.program("sink"), "far-" + port));
}

void Rig::apply(const std::string& mode, const std::string& services, const std::string& more) {
    std::string config(embedded("node.yaml"));
    for (size_t at = 0; (at = config.find("MODE")) != std::string::npos;)
        config.replace(at, 4, mode);
    agent_->apply(yang::read_merged({{"node.yaml", config + services}, {"more.json", more}}));
}

Fd Rig::product() const {
    uint32_t id = 0;
    checked(bpf_xdp_query_id(static_cast<int>(ifindex("core0")), XDP_FLAGS_DRV_MODE, &id), "query", "core0");
    return Fd(checked(bpf_prog_get_fd_by_id(id), "open", "the product's XDP program"));
}

uint64_t Rig::packets_counted(uint64_t counters_each) const {
    const auto counters = loader::Dataplane(folder_ / "bpf").counters();
    uint64_t packets = counters[abi::DEFER].packets * counters_each;
    for (const auto& counter : std::span(counters).subspan(FIXED_COUNTERS))
        packets += counter.packets;
    return packets;
}

Run Rig::run(int target, Port port, const std::string& frame, int repeat, Spread spread) {
    auto& state = this->state();
    std::memcpy(state.ethernet, frame.data(), sizeof state.ethernet);
    std::memcpy(state.words, &frame[14], sizeof state.words);
    state.len = frame.size();
    state.spread = spread.count;
    state.spread_at = spread.at - 16;
    state.is_random = spread.is_random;
    state.mends_checksum = spread.is_ipv4_destination;
    state.next = 0;
    const uint32_t key = 0;
    checked(bpf_map_update_elem(programs_.map("target").fd(), &key, &target, BPF_ANY), "set", "the target");
    return run_again(port, frame, repeat);
}

Run Rig::run_again(Port port, const std::string& frame, int repeat) const {
    const auto size = static_cast<uint32_t>(frame.size());

    const xdp_md context{.data_end = size, .ingress_ifindex = ifindex(ports.at(port))};
    std::string out(2048, 0);
    bpf_test_run_opts options{.sz = sizeof options,
                              .data_in = frame.data(),
                              .data_out = out.data(),
                              .data_size_in = size,
                              .data_size_out = static_cast<uint32_t>(out.size()),
                              .ctx_in = &context,
                              .ctx_size_in = sizeof context,
                              .repeat = repeat};
    // The kernel's own figure is in whole nanoseconds. CPU time leaves out its waits around the run.
    const auto cpu_ns = [] {
        timespec now{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
        return static_cast<double>(now.tv_sec) * 1e9 + static_cast<double>(now.tv_nsec);
    };
    const double start = cpu_ns();
    checked(bpf_prog_test_run_opts(programs_.program("driver"), &options), "run", "a test packet");
    return {(cpu_ns() - start) / repeat, options.retval, out.substr(0, options.data_size_out)};
}

const std::vector<int>& usable_cpus() {
    static const auto numbers = [] {
        cpu_set_t cpus;
        checked(sched_getaffinity(0, sizeof cpus, &cpus), "list", "the CPUs");
        std::vector<int> found;
        for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
            if (CPU_ISSET(cpu, &cpus))
                found.push_back(cpu);
        return found;
    }();
    return numbers;
}

void pin_to(int cpu) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    checked(sched_setaffinity(0, sizeof cpus, &cpus), "pin", "the benchmark to a CPU");
}

std::string_view embedded(std::string_view name) {
    return std::ranges::find(embedded_bench_files(), name, &EmbeddedFile::name)->contents;
}

Fd attach_xdp(int program, const std::string& interface) {
    const bpf_link_create_opts options{.sz = sizeof options, .flags = XDP_FLAGS_DRV_MODE};
    return Fd(checked(bpf_link_create(program, static_cast<int>(ifindex(interface)), BPF_XDP, &options),
                      "attach to", interface));
}

unsigned ifindex(const std::string& name) {
    return if_nametoindex(name.c_str());
}

void run_command(const std::string& command, std::string_view input) {
    FILE* pipe = popen(command.c_str(), "w");
    require(pipe && fwrite(input.data(), 1, input.size(), pipe) == input.size() && pclose(pipe) == 0,
            command + " failed");
}

double median(std::vector<double> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
}

void require(bool holds, const std::string& what) {
    if (!holds)
        throw Error(Error::Kind::failed, what);
}

} // namespace srv6::bench
