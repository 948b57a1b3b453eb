// SPDX-License-Identifier: Apache-2.0
#include "loader/object.h"

#include <algorithm>
#include <cstddef>
#include <elf.h>
#include <fcntl.h>
#include <memory>
#include <sys/mman.h>
#include <unistd.h>

#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/embedded.h"
#include "common/error.h"
#include "common/text.h"
#include "loader/map.h"

namespace srv6 {
std::span<const EmbeddedFile> embedded_bpf_objects();
} // namespace srv6

namespace srv6::loader {
namespace {

// The end of libbpf's warnings, which is where the verifier gives its reason.
thread_local std::string warnings;

int keep_warning(libbpf_print_level level, const char* format, va_list arguments) {
    constexpr size_t kept = 2000;
    char* text = nullptr;
    if (level == LIBBPF_WARN && vasprintf(&text, format, arguments) >= 0) {
        warnings += text;
        warnings.erase(0, warnings.size() - std::min(warnings.size(), kept));
        free(text);
    }
    return 0;
}

// A variable is a map named after its section. Pins cannot have dots in their names.
constexpr std::string_view variable_prefix = ".data.";

bpf_map* find_map(const bpf_object* object, const std::string& name) {
    bpf_map* map = bpf_object__find_map_by_name(object, name.c_str());
    if (!map)
        map = bpf_object__find_map_by_name(object, (std::string(variable_prefix) + name).c_str());
    if (!map)
        throw Error::system("find map", name, ENOENT);
    return map;
}

// Replaces each CONSTANT() and MASKED() in the code of one of our own objects.
void write_constants(std::span<char> elf, const abi::constants& constants) {
    const std::string_view file(elf.data(), elf.size());
    const auto header = from_bytes<Elf64_Ehdr>(file);
    for (size_t i = 0; i < header.e_shnum; i++) {
        const auto section = from_bytes<Elf64_Shdr>(file.substr(header.e_shoff + i * header.e_shentsize));
        if (!(section.sh_flags & SHF_EXECINSTR))
            continue;
        for (size_t at = section.sh_offset; at < section.sh_offset + section.sh_size;
             at += sizeof(bpf_insn)) {
            const auto instruction = from_bytes<bpf_insn>(file.substr(at));
            const uint32_t field = static_cast<uint32_t>(instruction.imm) - CONSTANT_MARK;
            const bool takes_constant = instruction.code == (BPF_ALU64 | BPF_MOV | BPF_K) ||
                                        instruction.code == (BPF_ALU64 | BPF_AND | BPF_K);
            if (takes_constant && field < sizeof constants)
                bytes_of(constants).copy(&elf[at + offsetof(bpf_insn, imm)], sizeof instruction.imm, field);
        }
    }
}

// The objects take megabytes, and are seldom read again. If one is, the kernel pages it back in from the
// executable.
void release_pages(std::string_view embedded) {
    const size_t page = sysconf(_SC_PAGESIZE);
    void* start = const_cast<char*>(embedded.data());
    size_t size = embedded.size();
    if (std::align(page, page, start, size))
        madvise(start, size - size % page, MADV_DONTNEED);
}

} // namespace

Object::Object(Hook hook, Variant variant, const abi::constants& constants)
    : Object(fmt::format("{}{}.bpf", hook == Hook::xdp ? "xdp" : "tc",
                         variant == Variant::observed ? "_observed" : ""),
             constants) {}

Object Object::load_clock() {
    Object clock("clock.bpf", {});
    clock.load();
    return clock;
}

Object::Object(std::string name, const abi::constants& constants)
    : name_(std::move(name)), object_(nullptr, bpf_object__close) {
    libbpf_set_print(keep_warning);
    const auto elf = std::ranges::find(embedded_bpf_objects(), name_, &EmbeddedFile::name)->contents;
    elf_.assign(elf.begin(), elf.end());
    release_pages(elf);
    write_constants(elf_, constants);
    const bpf_object_open_opts options{.sz = sizeof options, .object_name = "srv6ctl"};
    object_.reset(bpf_object__open_mem(elf_.data(), elf_.size(), &options));
    if (!object_)
        throw Error::system("open BPF object", name_, errno);
}

uint64_t Object::build_fingerprint() {
    static const uint64_t fingerprint = [] {
        uint64_t hash = 0;
        for (const auto& object : embedded_bpf_objects()) {
            hash = stable_hash(bytes_of(std::hash<std::string_view>{}(object.contents)), hash);
            release_pages(object.contents);
        }
        return hash;
    }();
    return fingerprint;
}

MapLayout Object::layout(const std::string& map) const {
    const btf* types = bpf_object__btf(object_.get());
    const bpf_map* found = find_map(object_.get(), map);
    return {Layout::of_type(types, bpf_map__btf_key_type_id(found)),
            Layout::of_type(types, bpf_map__btf_value_type_id(found))};
}

std::vector<std::string> Object::map_names() const {
    std::vector<std::string> names;
    for (const bpf_map* map = bpf_object__next_map(object_.get(), nullptr); map;
         map = bpf_object__next_map(object_.get(), map)) {
        const std::string_view name = bpf_map__name(map);
        if (name.starts_with(variable_prefix))
            names.emplace_back(name.substr(variable_prefix.size()));
        else if (!bpf_map__is_internal(map))
            names.emplace_back(name);
    }
    return names;
}

void Object::resize(const std::string& map, uint32_t entries) {
    if (bpf_map* found = find_map(object_.get(), map); !bpf_map__is_internal(found))
        checked(bpf_map__set_max_entries(found, entries), "resize map", map);
}

void Object::reuse(const std::string& map, int fd) {
    bpf_map* found = find_map(object_.get(), map);
    if (!bpf_map__is_internal(found)) {
        checked(bpf_map__reuse_fd(found, fd), "reuse map", map);
        return;
    }
    // libbpf 1.1 would unmap the memory that it keeps for a variable by the size of the reused map, and
    // take what lies behind with it. So it is shown a map of the declared size, whose descriptor then
    // becomes the real one's.
    const auto stand_in = Map::create_shared_array(map, bpf_map__value_size(found), 1);
    checked(bpf_map__reuse_fd(found, stand_in.fd()), "reuse map", map);
    checked(dup3(fd, bpf_map__fd(found), O_CLOEXEC), "reuse map", map);
}

void Object::load() {
    warnings.clear();
    const int result = bpf_object__load(object_.get());
    if (result == -EPERM || result == -ENOMEM)
        throw Error::system("load BPF object", name_, -result);
    if (result < 0)
        throw Error(Error::Kind::host_cannot,
                    fmt::format("cannot load BPF object {}: the kernel refuses it; it takes Debian 12's "
                                "Linux 6.1, or 6.5 and later\n{}",
                                name_, warnings));
}

int Object::map_fd(const std::string& map) const {
    return bpf_map__fd(find_map(object_.get(), map));
}

int Object::program_fd() const {
    return bpf_program__fd(bpf_object__next_program(object_.get(), nullptr));
}

} // namespace srv6::loader
