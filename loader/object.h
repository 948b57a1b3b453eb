#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/file.h"
#include "loader/abi.h"

struct bpf_object;

namespace srv6::loader {

enum class Hook { xdp, tc };

// One of the embedded BPF objects, from opening to loading.
class Object {
public:
    explicit Object(Hook hook);

    // Changes with any byte of any embedded object.
    static uint64_t build_fingerprint();
    // Changes with the names, types and offsets in a map's key and value. libbpf compares only sizes.
    uint64_t layout_fingerprint(const std::string& map) const;

    std::vector<std::string> map_names() const;
    void resize(const std::string& map, uint32_t entries);
    void reuse(const std::string& map, int fd);
    void load(const abi::constants& constants);

    int map_fd(const std::string& map) const;
    int program_fd(const std::string& program) const;

private:
    std::string name_;
    std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
};

} // namespace srv6::loader
