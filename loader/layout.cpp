// SPDX-License-Identifier: Apache-2.0
#include "loader/layout.h"

#include <algorithm>

#include <bpf/btf.h>
#include <fmt/core.h>

#include "common/error.h"
#include "common/text.h"

namespace srv6::loader {
namespace {

const btf_type* resolved(const btf* types, uint32_t id) {
    return btf__type_by_id(types, btf__resolve_type(types, id));
}

void add_fields(const btf* types, uint32_t id, const std::string& name, uint32_t offset, Layout& layout) {
    const btf_type* type = resolved(types, id);
    if (btf_is_composite(type)) {
        for (const auto& member : std::span(btf_members(type), btf_vlen(type))) {
            const std::string own = btf__name_by_offset(types, member.name_off);
            add_fields(types, member.type, own.empty() ? name : name + '.' + own, offset + member.offset / 8,
                       layout);
        }
    } else if (btf_is_array(type) && btf_is_composite(resolved(types, btf_array(type)->type))) {
        const uint32_t item = btf_array(type)->type;
        for (uint32_t i = 0; i < btf_array(type)->nelems; i++)
            add_fields(types, item, fmt::format("{}.{}", name, i),
                       offset + i * btf__resolve_size(types, item), layout);
    } else {
        layout.fields[name] = {offset, static_cast<uint32_t>(btf__resolve_size(types, id))};
    }
}

Error damaged_layout() {
    return {Error::Kind::failed, "the pinned layout of a map is damaged; run 'srv6ctl reset'"};
}

} // namespace

Layout Layout::of_type(const btf* types, uint32_t id) {
    Layout layout{static_cast<uint32_t>(btf__resolve_size(types, id))};
    add_fields(types, id, "", 0, layout);
    return layout;
}

Layout Layout::parse(std::string_view text) {
    const auto number = [](std::string_view digits) {
        const auto value = parse_number<uint16_t>(digits);
        if (!value)
            throw damaged_layout();
        return uint32_t{*value};
    };
    const auto words = split(text, ' ');
    Layout layout{number(words[0])};
    for (const auto word : std::span(words).subspan(1)) {
        const auto parts = split(word, ':');
        if (parts.size() != 3)
            throw damaged_layout();
        const Field field{.offset = number(parts[1]), .size = number(parts[2])};
        if (field.offset + field.size > layout.size)
            throw damaged_layout();
        layout.fields[std::string(parts[0])] = field;
    }
    if (layout.size == 0)
        throw damaged_layout();
    return layout;
}

std::string Layout::text() const {
    auto line = std::to_string(size);
    for (const auto& [name, field] : fields)
        line += fmt::format(" {}:{}:{}", name, field.offset, field.size);
    return line;
}

MapLayout MapLayout::parse(std::string_view text) {
    const auto lines = split(text, '\n');
    if (lines.size() != 2)
        throw damaged_layout();
    return {Layout::parse(lines[0]), Layout::parse(lines[1])};
}

Translation::Translation(const Layout& from, const Layout& to) : from_size_(from.size), to_size_(to.size) {
    for (const auto& [name, field] : to.fields)
        if (const auto old = from.fields.find(name); old != from.fields.end())
            copies_.push_back({.from = old->second.offset,
                               .to = field.offset,
                               .size = std::min(old->second.size, field.size)});
}

std::string Translation::operator()(std::string_view record) const {
    if (record.size() < from_size_)
        throw damaged_layout();
    std::string out(to_size_, 0);
    for (const auto& copy : copies_)
        record.copy(&out[copy.to], copy.size, copy.from);
    return out;
}

} // namespace srv6::loader
