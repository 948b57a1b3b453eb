// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/rig.h"

#include <algorithm>
#include <cstring>
#include <ctime>
#include <iostream>
#include <linux/if_link.h>
#include <net/if.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/embedded.h"
#include "tests/bench/frames.h"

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
    checked(mount("bench", "/dev/shm", "tmpfs", 0, nullptr), "mount", "/dev/shm"); // for VPP
    pin_to(usable_cpus().front());
    return "/run/state";
}

restored head_of(const std::string& frame) {
    restored head{};
    std::memcpy(head.ethernet, frame.data(), sizeof head.ethernet);
    frame.copy(reinterpret_cast<char*>(head.words), sizeof head.words, 14);
    return head;
}

} // namespace

Programs::Programs(std::string_view name, uint32_t flows)
    : object_(bpf_object__open_mem(embedded(name).data(), embedded(name).size(), nullptr),
              bpf_object__close) {
    checked(object_ ? 0 : -1, "open", name);
    if (auto* map = bpf_object__find_map_by_name(object_.get(), "flows"))
        checked(bpf_map__set_max_entries(map, flows), "size", "the map of flows");
    checked(bpf_object__load(object_.get()), "load", name);
}

int Programs::program(const char* name) const {
    return bpf_program__fd(bpf_object__find_program_by_name(object_.get(), name));
}

loader::Map Programs::map(const char* name) const {
    return {Fd(dup(bpf_object__find_map_fd_by_name(object_.get(), name))), name};
}

Rig::Rig(std::string_view routes)
    : folder_(isolate()), programs_("rig.bpf"), state_(programs_.map("rig")),
      agent_(std::make_unique<runtime::Agent>(folder_)) {
    run_command("echo 1 | tee /proc/sys/net/ipv4/ip_forward > /proc/sys/net/ipv6/conf/all/forwarding");
    for (size_t i = 0; i < ports.size(); i++)
        run_command("ip -batch -",
                    fmt::format(fmt::runtime(embedded("port.ip")), ports[i], i, i * 4 + 1, i * 4 + 2));
    run_command("ip -batch -", embedded("sender.ip"));
    run_command("ip -batch -", routes);
    run_command("ethtool -K wire0 rxvlan off && ethtool -K lan0 rxvlan off"); // XDP must see the tags
    run_command("echo 1 | tee /proc/sys/net/ipv6/conf/far-*/disable_ipv6 > /dev/null"); // no stray frames
    run_command("ethtool -K core0 gro on"); // so that it takes XDP frames with no program too
    links_.push_back(attach_xdp(programs_.program("hop"), "far-sender"));
    for (const std::string port : ports)
        links_.push_back(attach_xdp(programs_.program("sink"), "far-" + port));
}

// The pins would otherwise hold the maps until the benchmark ends.
Rig::~Rig() {
    try {
        reset();
    } catch (const std::exception& error) {
        std::cerr << "bench: " << error.what() << '\n';
    }
}

void Rig::reset() {
    stop_daemon();
    agent_->committer().reset();
}

void Rig::apply(const std::string& mode, const std::string& services, const std::string& more) {
    std::string config(embedded("node.yaml"));
    for (size_t at = 0; (at = config.find("MODE")) != std::string::npos;)
        config.replace(at, 4, mode);
    configure(config + services, more);
    start_daemon();
}

void Rig::configure(const std::string& yaml, const std::string& json) {
    stop_daemon();
    agent_->committer().apply(yang::read_merged({{"node.yaml", yaml}, {"more.json", json}}));
}

Fd Rig::product() const {
    uint32_t id = 0;
    checked(bpf_xdp_query_id(static_cast<int>(ifindex("core0")), XDP_FLAGS_DRV_MODE, &id), "query", "core0");
    return Fd(checked(bpf_prog_get_fd_by_id(id), "open", "the product's XDP program"));
}

Counts Rig::counts() const {
    const auto counters = loader::Dataplane(folder_ / "bpf").counters();
    const auto sum = [&](size_t first, size_t end) {
        uint64_t packets = 0;
        for (size_t i = first; i < end; i++)
            packets += counters[i].packets;
        return packets;
    };
    return {.handled = sum(FIXED_COUNTERS, counters.size()),
            .left_to_tc = counters[abi::DEFER].packets,
            .dropped = sum(abi::BEFORE_DROPS + 1, COUNTER_TRANSIT),
            .asked_kernel = sum(COUNTER_ASKED(abi::ASK_NO_LEASE), FIXED_COUNTERS)};
}

size_t Rig::map_bytes() const {
    std::map<size_t, size_t> bytes_by_id;
    for (const char* part : {"bpf/programs", "bpf/state"}) {
        for (const auto& pin : std::filesystem::recursive_directory_iterator(folder_ / part)) {
            if (!pin.is_regular_file())
                continue;
            const Fd object = loader::open_pinned(pin);
            const Path facts = fmt::format("/proc/self/fdinfo/{}", object.get());
            if (const size_t id = number_in(facts, "map_id:"))
                bytes_by_id[id] = number_in(facts, "memlock:");
        }
    }
    size_t sum = 0;
    for (const auto& [id, bytes] : bytes_by_id)
        sum += bytes;
    return sum;
}

void Rig::fill_pool(Port port, const std::vector<std::string>& packets) {
    require(packets.size() <= POOL_FRAMES, "the pool is too small");
    auto pool = programs_.map("pool");
    std::ranges::transform(packets, pool.memory<restored>().begin(),
                           [&](const auto& packet) { return head_of(frame_for(port, packet)); });
}

Run Rig::run(int target, Port port, const std::string& frame, int repeat, Spread spread) {
    auto& state = this->state();
    state.head = head_of(frame);
    state.len = frame.size();
    state.pooled = spread.is_pooled ? spread.count : 0;
    state.spread = spread.is_pooled ? 0 : spread.count;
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

} // namespace srv6::bench
