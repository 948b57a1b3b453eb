// SPDX-License-Identifier: Apache-2.0
#include "loader/observer.h"

#include <cstring>
#include <sys/file.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "common/error.h"

namespace srv6::loader {
namespace {

int keep_observation(void* list, void* data, size_t) {
    constexpr size_t most = 2048;
    auto& taken = *static_cast<std::vector<abi::observation>*>(list);
    std::memcpy(&taken.emplace_back(), data, sizeof(abi::observation));
    return taken.size() < most ? 0 : -EAGAIN;
}

Fd lock_empty_folder(const Path& folder) {
    if (Tap::is_open(folder))
        throw Error(Error::Kind::host_cannot, "another trace is running on this node; stop it first");
    remove_tree(folder);
    make_directories(folder);
    auto lock = open_folder(folder);
    checked(flock(lock.get(), LOCK_EX), "lock", folder.native());
    return lock;
}

Fd create_ring(const Path& path) {
    Fd ring(checked(bpf_map_create(BPF_MAP_TYPE_RINGBUF, "observations", 0, 0, OBSERVATIONS_SIZE, nullptr),
                    "create map", "observations"));
    pin(ring.get(), path);
    return ring;
}

} // namespace

Observations::Observations(Fd ring)
    : ring_(std::move(ring)),
      reader_(ring_buffer__new(ring_.get(), keep_observation, &taken_, nullptr), ring_buffer__free) {
    if (!reader_)
        throw Error::system("read map", "observations", errno);
}

std::vector<abi::observation> Observations::take(std::chrono::milliseconds patience) {
    ring_buffer__poll(reader_.get(), static_cast<int>(patience.count()));
    return std::exchange(taken_, {});
}

Tap::Tap(const Path& folder, const abi::packet_filter& filter)
    : folder_(folder), lock_(lock_empty_folder(folder)),
      observer_(Map::create_shared_array("observer", sizeof(abi::observer), 1)),
      observations_(create_ring(folder / "observations")) {
    observer().filter = filter;
    pin(observer_.fd(), folder / "observer");
    take({}); // sets the time until which the programs report
}

bool Tap::is_open(const Path& folder) {
    return path_exists(folder) && flock(open_folder(folder).get(), LOCK_SH | LOCK_NB) < 0;
}

std::vector<abi::observation> Tap::take(std::chrono::milliseconds patience) {
    if (!path_exists(folder_))
        throw Error(Error::Kind::failed, "the node was reset");
    const auto until = std::chrono::steady_clock::now() + std::chrono::seconds(30);
    observer().until = std::chrono::nanoseconds(until.time_since_epoch()).count();
    return observations_.take(patience);
}

abi::observation dry_run(const Object& tc, const TestFrame& frame) {
    constexpr size_t longest_test_run = 3000;
    Map observer(Fd(dup(tc.map_fd("observer"))), "observer");
    observer.memory<abi::observer>().front() = {
        .filter = {.shows_passed = true},
        .until = UINT64_MAX,
        .is_dry_run = true,
        .dry_len = static_cast<__u16>(frame.bytes.size() > longest_test_run ? frame.bytes.size() : 0),
        .dry_vlan = frame.vlan};
    Observations observations(Fd(dup(tc.map_fd("observations"))));
    const __sk_buff context{.ifindex = frame.ifindex};
    bpf_test_run_opts options{.sz = sizeof options,
                              .data_in = frame.bytes.data(),
                              .data_size_in =
                                  static_cast<uint32_t>(std::min(frame.bytes.size(), longest_test_run)),
                              .ctx_in = &context,
                              .ctx_size_in = sizeof context};
    checked(bpf_prog_test_run_opts(tc.program_fd(), &options), "run", "the packet");
    return observations.take(std::chrono::seconds(1)).at(0);
}

} // namespace srv6::loader
