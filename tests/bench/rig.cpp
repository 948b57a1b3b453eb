#include "tests/bench/rig.h"

#include <algorithm>
#include <linux/if_link.h>
#include <net/if.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "common/embedded.h"

namespace srv6 {
std::span<const EmbeddedFile> embedded_bench_files();
} // namespace srv6

namespace srv6::bench {
namespace {

std::string_view embedded(std::string_view name) {
    return std::ranges::find(embedded_bench_files(), name, &EmbeddedFile::name)->contents;
}

// Returns a folder that only this process sees.
Path isolate() {
    checked(unshare(CLONE_NEWNET | CLONE_NEWNS), "create", "namespaces");
    checked(mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), "make private", "the mounts");
    checked(mount("bench", "/run", "tmpfs", 0, nullptr), "mount", "/run");
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    checked(sched_setaffinity(0, sizeof cpus, &cpus), "pin", "the benchmark to a CPU");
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
      agent_(std::make_unique<Agent>(folder_, false)) {
    run_command("echo 1 | tee /proc/sys/net/ipv4/ip_forward > /proc/sys/net/ipv6/conf/all/forwarding");
    run_command("ip -batch -", embedded("node.ip"));
    run_command("ethtool -K core0 gro on"); // so that it takes XDP frames with no program too
    const auto attach = [&](const char* program, const std::string& interface) {
        const bpf_link_create_opts options{.sz = sizeof options, .flags = XDP_FLAGS_DRV_MODE};
        links_.emplace_back(checked(bpf_link_create(programs_.program(program),
                                                    static_cast<int>(ifindex(interface)), BPF_XDP, &options),
                                    "attach to", interface));
    };
    attach("hop", "far-sender");
    for (const std::string port : ports)
        attach("sink", "far-" + port);
}

void Rig::apply(const std::string& mode) {
    std::string config(embedded("node.yaml"));
    for (size_t at = 0; (at = config.find("MODE")) != std::string::npos;)
        config.replace(at, 4, mode);
    agent_->apply(yang::read_document({"node.yaml", config}));
}

Fd Rig::product() const {
    uint32_t id = 0;
    checked(bpf_xdp_query_id(static_cast<int>(ifindex("core0")), XDP_FLAGS_DRV_MODE, &id), "query", "core0");
    return Fd(checked(bpf_prog_get_fd_by_id(id), "open", "the product's XDP program"));
}

uint64_t Rig::packets_counted() const {
    const auto counters = loader::Dataplane(folder_ / "bpf").counters();
    uint64_t packets = counters[abi::DEFER].packets;
    for (const auto& counter : std::span(counters).subspan(FIXED_COUNTERS))
        packets += counter.packets;
    return packets;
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
