#include "loader/programs.h"

#include <algorithm>
#include <atomic>
#include <cstring>

#include <bpf/bpf.h>
#include <fmt/core.h>

#include "common/text.h"

namespace srv6::loader {
namespace {

std::string set_name(const Image& image, const StateMaps::Choices& state) {
    uint64_t hash = stable_hash(bytes_of(image.constants), Object::build_fingerprint());
    for (const auto& map : image.maps)
        hash = stable_hash(bytes_of(map.capacity), hash);
    for (const auto& [name, choice] : state)
        hash = stable_hash(choice.pin.filename().native(), hash);
    return fmt::format("{:016x}", hash);
}

std::atomic_ref<__u32> epoch_of(Map& control) {
    return std::atomic_ref(control.memory<__u32>().front());
}

std::optional<Map> open_if_there(const Path& pin) {
    Fd fd(bpf_obj_get(pin.c_str()));
    return fd ? std::optional(Map(std::move(fd), pin.filename())) : std::nullopt;
}

size_t reconcile_array(Map& map, const MapImage& image, unsigned generation, bool write) {
    const size_t size = image.record_size;
    const auto memory = map.memory<char>();
    const std::string zeros(size, 0);
    size_t differences = 0;
    for (size_t index = 0; index < image.capacity; index++) {
        const char* wanted =
            index * size < image.records.size() ? &image.records[index * size] : zeros.data();
        char* present = &memory[abi::table_index(index, generation) * size];
        if (std::memcmp(present, wanted, size) == 0)
            continue;
        differences++;
        if (write)
            std::memcpy(present, wanted, size);
    }
    return differences;
}

size_t reconcile_keyed(Map& map, const MapImage& image, uint32_t generation, bool write) {
    const size_t key_size = map.key_size();
    const size_t record_size = image.record_size;
    std::string records = image.records;
    std::unordered_map<std::string_view, std::string_view> missing(records.size() / record_size);
    for (size_t at = 0; at < records.size(); at += record_size) {
        std::memcpy(&records[at + image.generation_at], &generation, sizeof generation);
        const std::string_view record(&records[at], record_size);
        missing.emplace(record.substr(0, key_size), record.substr(key_size));
    }

    std::string stale;
    map.for_each([&](std::string_view key, std::string_view value) {
        if (key.substr(image.generation_at, sizeof generation) != bytes_of(generation))
            return;
        const auto wanted = missing.find(key);
        if (wanted == missing.end())
            stale += key;
        else if (wanted->second == value)
            missing.erase(wanted);
    });

    if (write) {
        std::string keys;
        std::string values;
        for (const auto& [key, value] : missing) {
            keys += key;
            values += value;
        }
        map.erase(stale);
        map.update(keys, values);
    }
    return stale.size() / key_size + missing.size();
}

} // namespace

ProgramSet::ProgramSet(const Path& parent, Object& tc, const Image& image, const StateMaps::Choices& state)
    : constants_(image.constants), state_(state), folder_(parent / set_name(image, state)) {
    // The program is pinned last, so a folder without it is the remains of a crash.
    is_new_ = !path_exists(folder_ / "tc") ||
              std::ranges::any_of(tc.map_names(), [&](const auto& map) { return !path_exists(pin_of(map)); });
    if (is_new_)
        load_tc(tc, image);
    tc_ = open_pinned(folder_ / "tc");
}

Path ProgramSet::pin_of(const std::string& map) const {
    const auto state = state_.find(map);
    return state == state_.end() ? folder_ / map : state->second.pin;
}

void ProgramSet::load_tc(Object& tc, const Image& image) {
    remove_tree(folder_);
    for (const auto& map : image.maps)
        tc.resize(map.name, map.capacity * 2);
    tc.resize("proxy_copies", state_.at("proxy_caches").entries);
    for (const auto& [map, choice] : state_) {
        tc.resize(map, choice.entries);
        if (path_exists(choice.pin))
            tc.reuse(map, open_pinned(choice.pin).get());
    }
    tc.load(constants_);
    for (const auto& map : tc.map_names())
        if (!path_exists(pin_of(map)))
            pin(tc.map_fd(map), pin_of(map));
    pin(tc.program_fd("srv6ctl_tc"), folder_ / "tc");
}

int ProgramSet::program(Hook hook) {
    if (hook == Hook::tc)
        return tc_.get();
    if (!path_exists(folder_ / "xdp")) {
        Object xdp(Hook::xdp);
        for (const auto& map : xdp.map_names())
            xdp.reuse(map, open_pinned(pin_of(map)).get());
        xdp.load(constants_);
        pin(xdp.program_fd("srv6ctl_xdp"), folder_ / "xdp");
    }
    if (!xdp_)
        xdp_ = open_pinned(folder_ / "xdp");
    return xdp_.get();
}

unsigned ProgramSet::active_generation() {
    auto control = Map::open(folder_ / "epoch");
    return epoch_of(control).load() & 1;
}

void ProgramSet::switch_generation() {
    auto control = Map::open(folder_ / "epoch");
    epoch_of(control).fetch_add(1);
}

void ProgramSet::forget_routes(const Path& folder) {
    if (auto epoch = open_if_there(folder / "epoch"))
        epoch_of(*epoch).fetch_add(2);
}

void ProgramSet::set_failed_links(const Path& folder, const abi::failed_links& failed) {
    if (auto map = open_if_there(folder / "failed_links"))
        map->memory<abi::failed_links>().front() = failed;
}

// The maps themselves are what is compared, so a crash or an outside change is mended too.
size_t ProgramSet::reconcile(const Image& image, unsigned generation, bool write) {
    size_t differences = 0;
    for (const auto& wanted : image.maps) {
        auto map = Map::open(folder_ / wanted.name);
        differences += wanted.generation_at < 0 ? reconcile_array(map, wanted, generation, write)
                                                : reconcile_keyed(map, wanted, generation, write);
    }
    return differences;
}

size_t ProgramSet::write(const Image& image, unsigned generation) {
    return reconcile(image, generation, true);
}

size_t ProgramSet::count_differences(const Image& image, unsigned generation) {
    return reconcile(image, generation, false);
}

} // namespace srv6::loader
