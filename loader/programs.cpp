// SPDX-License-Identifier: Apache-2.0
#include "loader/programs.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>

#include "common/text.h"
#include "loader/links.h"

namespace srv6::loader {
namespace {

constexpr uint32_t limit_groups = 1 << 17;

std::string set_name(const Image& image, const StateMaps::Choices& state) {
    uint64_t hash = stable_hash(bytes_of(image.constants), Object::build_fingerprint());
    for (const auto& map : image.maps)
        hash = stable_hash(bytes_of(map.capacity), hash);
    for (const auto& [name, choice] : state)
        hash = stable_hash(choice.pin.filename().native(), hash);
    return fmt::format("{:016x}-{}", hash, Features(image.constants.features).text());
}

// Its lowest bit is the active generation. Any change of it makes the cached routes stale.
std::atomic_ref<__u32> epoch_of(Map& control) {
    return std::atomic_ref(control.memory<__u32>().front());
}

size_t reconcile_array(Map& map, const MapImage& image, unsigned generation, Differences action) {
    const size_t size = image.record_size;
    const auto memory = map.memory<char>();
    const std::string zeros(size, 0);
    size_t differences = 0;
    for (size_t index = 0; index < image.capacity; index++) {
        const char* wanted =
            index * size < image.records.size() ? &image.records[index * size] : zeros.data();
        const size_t position = image.is_interleaved
                                    ? abi::table_index(index, generation)
                                    : abi::slot_index(index, generation, std::countr_zero(image.capacity));
        char* present = &memory[size * position];
        if (std::memcmp(present, wanted, size) == 0)
            continue;
        differences++;
        if (action == Differences::mend)
            std::memcpy(present, wanted, size);
    }
    return differences;
}

size_t reconcile_keyed(Map& map, const MapImage& image, uint32_t generation, Differences action) {
    const size_t generation_at = *image.generation_at;
    const size_t key_size = map.key_size();
    const size_t record_size = image.record_size;
    std::string records = image.records;
    std::unordered_map<std::string_view, std::string_view> missing(records.size() / record_size);
    for (size_t at = 0; at < records.size(); at += record_size) {
        std::memcpy(&records[at + generation_at], &generation, sizeof generation);
        const std::string_view record(&records[at], record_size);
        missing.emplace(record.substr(0, key_size), record.substr(key_size));
    }

    std::string stale;
    map.for_each([&](std::string_view key, std::string_view value) {
        if (key.substr(generation_at, sizeof generation) != bytes_of(generation))
            return;
        const auto wanted = missing.find(key);
        if (wanted == missing.end())
            stale += key;
        else if (wanted->second == value)
            missing.erase(wanted);
    });

    if (action == Differences::mend) {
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

ProgramSet::ProgramSet(const Path& parent, const Image& image, const StateMaps::Choices& state)
    : constants_(image.constants), state_(state), folder_(parent / set_name(image, state)) {
    constants_.counter_order = std::countr_zero(state.at("counters").entries);
}

Features ProgramSet::features_of(std::string_view folder_name) {
    return Features::parse(split(folder_name, '-').back());
}

uint32_t ProgramSet::copy_bytes_of(const Path& folder) {
    const auto copy = Map::open_if_there(folder / "routes");
    return copy ? std::bit_floor(copy->value_size()) : 0;
}

// The program is pinned last, so a folder without it is the remains of a crash.
bool ProgramSet::is_whole() const {
    static const auto maps = Object(Hook::tc).map_names();
    return path_exists(folder_ / "tc") &&
           std::ranges::all_of(maps, [&](const auto& map) { return path_exists(pin_of(map)); });
}

Path ProgramSet::pin_of(const std::string& map) const {
    const auto state = state_.find(map);
    return state == state_.end() ? folder_ / map : state->second.pin;
}

// An observed program belongs to one loading of the set, which its tc program's id stands for.
Path ProgramSet::pin_of(Hook hook) const {
    const auto* name = hook == Hook::xdp ? "xdp" : "tc";
    return observer_.empty() ? folder_ / name
                             : observer_ / fmt::format("{}-{}", name, pinned_program_id(folder_ / "tc"));
}

void ProgramSet::size_maps(Object& object, const Image& image) const {
    for (const auto& map : image.maps) {
        object.resize(map.name, map.capacity * 2); // for both generations
        if (map.name == "paths")
            object.resize("path_leaves", map.capacity);
    }
    object.resize("limit_buckets",
                  Features(constants_.features).has(abi::BEHAVIOR_END_LIMIT) ? limit_groups : 1);
    const bool follows = Features(constants_.features).has(abi::FEATURE_FOLLOWING);
    object.resize("followed_counters", follows ? libbpf_num_possible_cpus() << FOLLOWED_COUNTER_ORDER : 1);
    object.resize("proxy_copies", state_.at("proxy_caches").entries);
    for (const auto& [map, choice] : state_)
        object.resize(map, choice.entries * (map == "counters" ? libbpf_num_possible_cpus() : 1));
}

void ProgramSet::load(const Image& image) {
    remove_tree(folder_);
    Object tc(Hook::tc, Variant::plain, constants_);
    size_maps(tc, image);
    const auto give_trie_array = [&](const char* name, uint32_t bytes) {
        tc.reuse(name, Map::create_shared_array(name, bytes + TRIE_SLACK, /*entries=*/1).fd());
    };
    give_trie_array("prefixes", 2U << constants_.prefixes.order); // for both generations
    give_trie_array("routes", 1U << constants_.routes.order);
    for (const auto& [map, choice] : state_)
        if (path_exists(choice.pin))
            tc.reuse(map, open_pinned(choice.pin).get());
    tc.load();
    for (const auto& map : tc.map_names())
        if (!path_exists(pin_of(map)))
            pin(tc.map_fd(map), pin_of(map));
    pin(tc.program_fd(), folder_ / "tc");
}

int ProgramSet::program(Hook hook) {
    auto& program = programs_[hook];
    if (program)
        return program.get();
    if (!path_exists(pin_of(hook))) {
        Object object(hook, observer_.empty() ? Variant::plain : Variant::observed, constants_);
        for (const auto& map : object.map_names()) {
            // The maps that only observed programs have are pinned in the observer's folder.
            const auto path = path_exists(pin_of(map)) ? pin_of(map) : observer_ / map;
            if (path_exists(path))
                object.reuse(map, open_pinned(path).get());
        }
        object.load();
        pin(object.program_fd(), pin_of(hook));
    }
    program = open_pinned(pin_of(hook));
    return program.get();
}

uint32_t ProgramSet::program_id(Hook hook) const {
    return path_exists(pin_of(hook)) ? pinned_program_id(pin_of(hook)) : 0;
}

Object ProgramSet::load_for_dry_runs(const Image& image) const {
    Object tc(Hook::tc, Variant::observed, constants_);
    size_maps(tc, image);
    tc.resize("counters", 1);
    tc.resize("followed_counters", 1);
    std::vector<std::string> shared{"epoch", "failed_links", "outages", "routes"};
    for (const auto& map : image.maps)
        shared.push_back(map.name);
    for (const auto& [map, choice] : state_)
        if (map != "counters")
            shared.push_back(map);
    for (const auto& map : shared)
        tc.reuse(map, open_pinned(pin_of(map)).get());
    tc.load();
    return tc;
}

unsigned ProgramSet::active_generation() {
    auto control = Map::open(folder_ / "epoch");
    return epoch_of(control).load() & 1;
}

void ProgramSet::switch_generation() {
    auto control = Map::open(folder_ / "epoch");
    epoch_of(control).fetch_add(1);
}

std::optional<Map> ProgramSet::held_packets(const Path& folder) {
    auto map = Map::open_if_there(folder / "held");
    if (map && map->value_size() != sizeof(abi::held)) // another build's
        return std::nullopt;
    return map;
}

// The maps themselves are what is compared, so a crash or an outside change is mended too.
std::map<std::string, size_t> ProgramSet::reconcile(const Image& image, unsigned generation,
                                                    Differences action) {
    std::map<std::string, size_t> found;
    for (const auto& wanted : image.maps) {
        auto map = Map::open(folder_ / wanted.name);
        const size_t count = wanted.generation_at ? reconcile_keyed(map, wanted, generation, action)
                                                  : reconcile_array(map, wanted, generation, action);
        if (count > 0)
            found[wanted.name] = count;
    }
    return found;
}

size_t ProgramSet::write(const Image& image, unsigned generation) {
    size_t written = 0;
    for (const auto& [map, count] : reconcile(image, generation, Differences::mend))
        written += count;
    return written;
}

std::map<std::string, size_t> ProgramSet::differences(const Image& image, unsigned generation) {
    return reconcile(image, generation, Differences::count);
}

} // namespace srv6::loader
