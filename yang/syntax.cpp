// SPDX-License-Identifier: Apache-2.0
#include "yang/syntax.h"

#include <algorithm>
#include <unordered_set>

#include <fmt/core.h>

namespace srv6::yang {
namespace {

// How many values aliases may repeat: this many, plus so many for each that was written out.
constexpr size_t alias_allowance = 100'000;
constexpr size_t alias_factor = 10;
// A long text counts as one value for each so many characters.
constexpr size_t characters_per_value = 64;

SyntaxError too_deep(size_t offset) {
    return {offset, fmt::format("the document is nested deeper than the limit of {}", Syntax::max_depth),
            "check the brackets and the indentation"};
}

} // namespace

std::string_view Syntax::text(Id id) const {
    const auto& value = values_[id];
    return is_collection(value.kind) ? "" : std::string_view(characters_).substr(value.first, value.size);
}

std::vector<Syntax::Id> Syntax::items(Id sequence) const {
    const auto& value = values_[sequence];
    if (!is_collection(value.kind))
        return {};
    return {items_.begin() + value.first, items_.begin() + value.first + value.size};
}

std::vector<Syntax::Member> Syntax::members(Id mapping) const {
    std::vector<Member> found;
    std::vector<Id> merged;
    const auto& value = values_[mapping];
    for (size_t i = 0; value.kind == Kind::mapping && i + 1 < value.size; i += 2) {
        const Member member{items_[value.first + i], items_[value.first + i + 1]};
        const Kind kind = values_[member.value].kind;
        if (text(member.key) != "<<" || !is_collection(kind))
            found.push_back(member);
        else if (kind == Kind::mapping)
            merged.push_back(member.value);
        else
            std::ranges::copy(items(member.value), std::back_inserter(merged));
    }
    if (merged.empty())
        return found;

    std::unordered_set<std::string_view> names;
    for (const auto& member : found)
        names.insert(text(member.key));
    for (const Id other : merged)
        for (const auto& member : members(other))
            if (names.insert(text(member.key)).second)
                found.push_back(member);
    return found;
}

Syntax::Id Syntax::add(Kind kind, size_t offset, size_t first, size_t size) {
    if (values_.size() == max_values)
        throw SyntaxError{offset,
                          fmt::format("the document has more than the limit of {} values", max_values),
                          "make it smaller"};
    values_.push_back({.kind = kind,
                       .offset = static_cast<uint32_t>(offset),
                       .first = static_cast<uint32_t>(first),
                       .size = static_cast<uint32_t>(size)});
    pending_.push_back(values_.size() - 1);
    return pending_.back();
}

Syntax::Id Syntax::add_scalar(Kind kind, std::string_view text, size_t offset) {
    characters_ += text;
    return add(kind, offset, characters_.size() - text.size(), text.size());
}

// Until it closes, `first` says where its items start in pending_.
Syntax::Id Syntax::open(Kind kind, size_t offset) {
    if (open_.size() == max_depth)
        throw too_deep(offset);
    open_.push_back(add(kind, offset, pending_.size() + 1, 0));
    return open_.back();
}

void Syntax::close() {
    auto& value = values_[open_.back()];
    const auto start = pending_.begin() + value.first;
    value.first = items_.size();
    value.size = pending_.end() - start;
    items_.insert(items_.end(), start, pending_.end());
    pending_.erase(start, pending_.end());
    open_.pop_back();
}

// Counts the values that an alias repeats, and throws once they pass the limit.
void Syntax::count_aliased(Id id, size_t depth, size_t offset) {
    aliased_values_ += 1 + text(id).size() / characters_per_value;
    if (aliased_values_ > alias_allowance + alias_factor * values_.size())
        throw SyntaxError{offset, "aliases expand the document past the limit",
                          "write the repeated parts out"};
    if (depth > max_depth)
        throw too_deep(offset);
    for (const Id item : items(id))
        count_aliased(item, depth + 1, offset);
}

void Syntax::add_alias(Id target, size_t offset) {
    if (std::ranges::count(open_, target) > 0)
        throw SyntaxError{offset, "this alias is inside its own anchor", "remove it"};
    count_aliased(target, open_.size(), offset);
    pending_.push_back(target);
}

} // namespace srv6::yang
