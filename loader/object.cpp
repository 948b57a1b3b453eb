#include "loader/object.h"

#include <algorithm>

#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/embedded.h"
#include "common/error.h"
#include "common/text.h"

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

} // namespace

Object::Object(Hook hook, Variant variant)
    : name_(fmt::format("{}{}.bpf", hook == Hook::xdp ? "xdp" : "tc",
                        variant == Variant::observed ? "_observed" : "")),
      object_(nullptr, bpf_object__close) {
    libbpf_set_print(keep_warning);
    const auto elf = std::ranges::find(embedded_bpf_objects(), name_, &EmbeddedFile::name)->contents;
    const bpf_object_open_opts options{.sz = sizeof options, .object_name = "srv6ctl"};
    object_.reset(bpf_object__open_mem(elf.data(), elf.size(), &options));
    if (!object_)
        throw Error::system("open BPF object", name_, errno);
}

uint64_t Object::build_fingerprint() {
    static const uint64_t fingerprint = [] {
        uint64_t hash = 0;
        for (const auto& object : embedded_bpf_objects())
            hash = stable_hash(bytes_of(std::hash<std::string_view>{}(object.contents)), hash);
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
    for (const bpf_map* map = nullptr; (map = bpf_object__next_map(object_.get(), map));) {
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
    checked(bpf_map__reuse_fd(find_map(object_.get(), map), fd), "reuse map", map);
}

void Object::load(const abi::constants& constants) {
    checked(bpf_map__set_initial_value(find_map(object_.get(), ".rodata.constants"), &constants,
                                       sizeof constants),
            "set the constants of", name_);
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
