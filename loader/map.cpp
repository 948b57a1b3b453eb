// SPDX-License-Identifier: Apache-2.0
#include "loader/map.h"

#include <algorithm>
#include <sys/mman.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "common/error.h"

namespace srv6::loader {
namespace {

constexpr uint32_t batch_size = 4096;

} // namespace

Map::Map(Fd fd, std::string name) : fd_(std::move(fd)), name_(std::move(name)) {
    bpf_map_info info{};
    uint32_t size = sizeof info;
    checked(bpf_obj_get_info_by_fd(fd_.get(), &info, &size), "inspect map", name_);
    id_ = info.id;
    key_size_ = info.key_size;
    value_size_ = info.value_size;
    max_entries_ = info.max_entries;
}

Map Map::open(const Path& pin) {
    return {open_pinned(pin), pin.filename()};
}

std::optional<Map> Map::open_if_there(const Path& pin) {
    Fd fd(bpf_obj_get(pin.c_str()));
    return fd ? std::optional(Map(std::move(fd), pin.filename())) : std::nullopt;
}

Map Map::create_shared_array(const std::string& name, uint32_t value_size, uint32_t entries) {
    const bpf_map_create_opts options{.sz = sizeof options, .map_flags = BPF_F_MMAPABLE};
    const int fd =
        bpf_map_create(BPF_MAP_TYPE_ARRAY, name.c_str(), /*key_size=*/4, value_size, entries, &options);
    return {Fd(checked(fd, "create map", name)), name};
}

void Map::for_each(const std::function<void(std::string_view, std::string_view)>& visit) const {
    const size_t room = std::clamp(max_entries_, 64U, batch_size); // a hash bucket must fit
    std::string keys(room * key_size_, 0);
    std::string values(room * value_size_, 0);
    std::string cursor(std::max<size_t>(key_size_, 8), 0);
    char* resume_from = nullptr;
    bool is_last = false;
    while (!is_last) {
        uint32_t count = room;
        const int result = bpf_map_lookup_batch(fd(), resume_from, cursor.data(), keys.data(), values.data(),
                                                &count, nullptr);
        resume_from = cursor.data();
        is_last = result == -ENOENT;
        if (!is_last)
            checked(result, "read map", name_);
        for (size_t i = 0; i < count; i++)
            visit({&keys[i * key_size_], key_size_}, {&values[i * value_size_], value_size_});
    }
}

void Map::update(std::string_view keys, std::string_view values) {
    uint32_t count = keys.size() / key_size_;
    if (count > 0)
        checked(bpf_map_update_batch(fd(), keys.data(), values.data(), &count, nullptr), "write map", name_);
}

// A batch stops at a key that is gone, as one in an LRU map may be.
void Map::erase(std::string_view keys) {
    while (!keys.empty()) {
        uint32_t count = keys.size() / key_size_;
        if (const int result = bpf_map_delete_batch(fd(), keys.data(), &count, nullptr); result == -ENOENT)
            count++; // to skip that key
        else
            checked(result, "delete from map", name_);
        keys.remove_prefix(size_t{count} * key_size_);
    }
}

void* Map::mapped() {
    if (!mapping_) {
        const size_t size = size_t{value_size_} * max_entries_;
        void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd(), 0);
        if (memory == MAP_FAILED)
            throw Error::system("map the memory of", name_, errno);
        mapping_ = {memory, [size](void* at) { munmap(at, size); }};
    }
    return mapping_.get();
}

void pin(int fd, const Path& path) {
    const auto draft = path.parent_path() / "draft";
    make_directories(path.parent_path());
    unlink(draft.c_str());
    checked(bpf_obj_pin(fd, draft.c_str()), "pin", path.native());
    checked(rename(draft.c_str(), path.c_str()), "pin", path.native());
}

Fd open_pinned(const Path& path) {
    return Fd(checked(bpf_obj_get(path.c_str()), "open", path.native()));
}

// The kernel waits out an RCU grace period whenever a map of maps is updated.
void wait_for_programs() {
    const auto inner = Map::create_shared_array("barrier_inner", /*value_size=*/8, /*entries=*/1);
    const int inner_fd = inner.fd();
    const bpf_map_create_opts options{.sz = sizeof options, .inner_map_fd = static_cast<uint32_t>(inner_fd)};
    const Fd outer(checked(bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, "barrier", /*key_size=*/4,
                                          /*value_size=*/4, /*max_entries=*/1, &options),
                           "create map", "barrier"));
    const uint32_t key = 0;
    checked(bpf_map_update_elem(outer.get(), &key, &inner_fd, BPF_ANY), "write map", "barrier");
}

} // namespace srv6::loader
