// SPDX-License-Identifier: Apache-2.0
// One of the embedded BPF objects, from opening to loading.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/abi.h"
#include "common/file.h"
#include "loader/layout.h"

struct bpf_object;

namespace srv6::loader {

enum class Hook { xdp, tc };
// An observed program also reports what it does with each packet.
enum class Variant { plain, observed };

class Object {
public:
    explicit Object(Hook hook, Variant variant = Variant::plain, const abi::constants& constants = {});
    // Opens and loads the object of clock.bpf.c.
    static Object load_clock();

    // Changes with any byte of any embedded object.
    static uint64_t build_fingerprint();
    MapLayout layout(const std::string& map) const;

    std::vector<std::string> map_names() const;
    void resize(const std::string& map, uint32_t entries);
    // A variable may be given a larger map than it was declared as.
    void reuse(const std::string& map, int fd);
    void load();

    int map_fd(const std::string& map) const;
    // Each object has one program.
    int program_fd() const;

private:
    Object(std::string name, const abi::constants& constants);

    std::string name_;
    std::vector<char> elf_; // which libbpf reads until it loads
    std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
};

} // namespace srv6::loader
