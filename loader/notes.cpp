// SPDX-License-Identifier: Apache-2.0
#include "loader/notes.h"

#include "common/text.h"
#include "loader/bpffs.h"

namespace srv6::loader {
namespace {

constexpr std::string_view silent_prefix = "silent-";

std::string silent_note(uint64_t name) {
    return std::string(silent_prefix) + std::to_string(name);
}

} // namespace

void Notes::add(const std::string& note) const {
    if (is_bpffs(folder_.parent_path()))
        make_directories(folder_ / note);
}

std::set<uint64_t> Notes::silent_probes() const {
    std::set<uint64_t> names;
    for (const std::string_view note : list_directory(folder_))
        if (note.starts_with(silent_prefix))
            names.insert(parse_number<uint64_t>(note.substr(silent_prefix.size())).value_or(0));
    return names;
}

void Notes::set_silent_probes(const std::set<uint64_t>& names) const {
    const auto before = silent_probes();
    for (const uint64_t name : before)
        if (!names.contains(name))
            remove(silent_note(name));
    for (const uint64_t name : names)
        if (!before.contains(name))
            add(silent_note(name));
}

} // namespace srv6::loader
