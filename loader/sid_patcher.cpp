// SPDX-License-Identifier: Apache-2.0
#include "loader/sid_patcher.h"

#include <algorithm>
#include <unordered_set>

#include "common/text.h"

namespace srv6::loader {
namespace {

// No SID has this id. It keeps the programs looking in the overflow map.
constexpr uint64_t vacated = ~0ULL;

template <typename T>
bool has_all(const std::vector<T>& present, const std::vector<T>& wanted) {
    std::unordered_set<std::string_view> known;
    for (const auto& each : present)
        known.insert(bytes_of(each));
    return std::ranges::all_of(wanted, [&](const T& each) { return known.contains(bytes_of(each)); });
}

// A commit that only follows the host does not insist on XDP, and attaches it all the same.
bool serves_as(const Attachment& present, const Attachment& wanted) {
    return present.ifindex == wanted.ifindex &&
           (present.xdp == XdpUse::never) == (wanted.xdp == XdpUse::never);
}

const MapImage& image_named(const Image& image, std::string_view name) {
    return *std::ranges::find(image.maps, name, &MapImage::name);
}

bool has_paths(const abi::sid& entry) {
    return entry.behavior != abi::BEHAVIOR_END && entry.behavior != abi::BEHAVIOR_END_DT;
}

} // namespace

SidPatcher::SidPatcher(ProgramSet programs, StateMaps state, const Image& image, Tables committed)
    : programs_(std::move(programs)), state_(std::move(state)), slots_(state_.slots()),
      constants_(image.constants),
      settings_(from_bytes<abi::settings>(image_named(image, "settings").records)),
      path_count_(committed.paths.size()), path_capacity_(image_named(image, "paths").capacity),
      rest_{.ports = std::move(committed.ports),
            .presences = std::move(committed.presences),
            .attachments = std::move(committed.attachments)} {}

bool SidPatcher::holds_all_else(const Tables& part) const {
    return Features(constants_.features).has_all(features_needed(part)) && has_all(rest_.ports, part.ports) &&
           has_all(rest_.presences, part.presences) &&
           std::ranges::all_of(part.attachments, [&](const Attachment& wanted) {
               return std::ranges::any_of(rest_.attachments,
                                          [&](const Attachment& each) { return serves_as(each, wanted); });
           });
}

void SidPatcher::write(unsigned generation, const abi::sid& entry, bool is_removed,
                       std::span<const abi::path> paths) const {
    const auto open = [&](const char* name) { return Map::open(programs_.folder() / name); };
    auto path_map = open("paths");
    for (uint32_t i = 0; i < paths.size(); i++)
        path_map.memory<abi::path>()[abi::table_index(path_count_ + i, generation)] = paths[i];

    auto sids = open("sids");
    auto& slot = sids.memory<abi::sid>()[abi::slot_index(home_slot_of(entry, settings_, constants_.sids),
                                                         generation, constants_.sids.order)];
    const abi::id_key key{.generation = generation, .id = entry.id};
    if (slot.id == 0 || slot.id == entry.id)
        slot = is_removed ? abi::sid{.id = vacated} : entry;
    else if (is_removed)
        open("sid_overflow").erase(bytes_of(key));
    else
        open("sid_overflow").update(bytes_of(key), bytes_of(entry));
}

std::optional<size_t> SidPatcher::replace(const Tables& part, uint64_t id) {
    const auto found = std::ranges::find(part.sids, id, &abi::sid::id);
    const bool is_removed = found == part.sids.end();
    auto entry = is_removed ? abi::sid{.id = id} : *found;
    std::vector<abi::path> paths;
    if (has_paths(entry)) {
        for (auto path : std::span(part.paths).subspan(entry.paths.first, entry.paths.count)) {
            if (path.backup != 0) // it moves along with the paths
                path.backup += path_count_ - entry.paths.first;
            paths.push_back(path);
        }
        entry.paths.first = path_count_;
    }
    if (!holds_all_else(part) || path_count_ + paths.size() > path_capacity_ ||
        !slots_.caches.fresh().empty())
        return std::nullopt;
    if (!state_.reassign_counters(slots_.counters, slots_.counters.fresh()))
        return std::nullopt;
    slots_.counters.forget_fresh();

    const unsigned active = programs_.active_generation();
    write(active ^ 1, entry, is_removed, paths);
    programs_.switch_generation();
    wait_for_programs();
    write(active, entry, is_removed, paths);
    path_count_ += paths.size();
    return 2 * (1 + paths.size()); // the SID and its paths, in both generations
}

void SidPatcher::release_counter(std::string_view owner) {
    if (const auto slot = slots_.counters.release(owner))
        state_.reassign_counters(slots_.counters, {*slot});
}

} // namespace srv6::loader
