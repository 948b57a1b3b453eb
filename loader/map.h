// SPDX-License-Identifier: Apache-2.0
// BPF maps and pins, and waiting for the programs that may still be reading them.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/file.h"

namespace srv6::loader {

// A BPF map, with its keys and values as bytes.
class Map {
public:
    Map(Fd fd, std::string name);
    static Map open(const Path& pin);
    static std::optional<Map> open_if_there(const Path& pin);
    static Map create_shared_array(const std::string& name, uint32_t value_size, uint32_t entries);

    int fd() const { return fd_.get(); }
    // The kernel's id, which tells one map from another.
    uint32_t id() const { return id_; }
    uint32_t key_size() const { return key_size_; }
    uint32_t value_size() const { return value_size_; }
    uint32_t max_entries() const { return max_entries_; }

    void for_each(const std::function<void(std::string_view key, std::string_view value)>& visit) const;
    // These take keys, and values, back to back.
    void update(std::string_view keys, std::string_view values);
    void erase(std::string_view keys);

    // The live contents of a BPF_F_MMAPABLE array.
    template <typename T>
    std::span<T> memory() {
        return {static_cast<T*>(mapped()), size_t{value_size_} * max_entries_ / sizeof(T)};
    }

private:
    void* mapped();

    Fd fd_;
    std::string name_;
    uint32_t id_ = 0;
    uint32_t key_size_ = 0;
    uint32_t value_size_ = 0;
    uint32_t max_entries_ = 0;
    std::shared_ptr<void> mapping_;
};

// Pins a map, program or link, atomically replacing what was pinned there.
void pin(int fd, const Path& path);
Fd open_pinned(const Path& path);

// Returns once every program run that was under way has ended.
void wait_for_programs();

} // namespace srv6::loader
