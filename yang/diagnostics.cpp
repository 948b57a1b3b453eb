// SPDX-License-Identifier: Apache-2.0
#include "yang/diagnostics.h"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/core.h>

#include "common/text.h"

namespace srv6::yang {
namespace {

constexpr size_t longest_excerpt = 160;

// Such a line is not quoted, since errors end up in logs.
bool may_hold_secret(std::string_view line) {
    return std::ranges::any_of(std::array{"key:", "key\"", "authentication"},
                               [&](const char* word) { return line.find(word) != std::string_view::npos; });
}

std::string format_all(const std::vector<Diagnostic>& diagnostics) {
    std::string out;
    for (const auto& found : diagnostics) {
        out += fmt::format("{}{}:{}:{}: {}", out.empty() ? "" : "\n", found.file, found.line, found.column,
                           printable(found.cause));
        if (!found.excerpt.empty())
            out += fmt::format("\n    | {}\n    | {:>{}}", printable(found.excerpt), '^', found.column);
        if (!found.path.empty())
            out += "\n    path: " + printable(found.path);
        if (!found.fix.empty())
            out += "\n    fix: " + printable(found.fix);
    }
    return out;
}

} // namespace

InvalidConfig::InvalidConfig(std::vector<Diagnostic> diagnostics)
    : Error(Kind::invalid_config, format_all(diagnostics)), diagnostics_(std::move(diagnostics)) {}

void Problems::add_at(size_t offset, std::string path, std::string cause, std::string fix) {
    if (found_.size() + 1 == most_errors)
        fix += fmt::format("; errors after the first {} are not listed", most_errors);
    if (!is_full())
        found_.push_back(
            {offset, {.path = std::move(path), .cause = std::move(cause), .fix = std::move(fix)}});
}

void Problems::add(Node node, std::string cause, std::string fix) {
    Node written = node;
    while (written && !written.offset())
        written = written.parent();
    add_at(written.offset().value_or(0), node.path(), std::move(cause), std::move(fix));
}

void Problems::add_missing(Node parent, std::string cause, std::string fix) {
    // A container that only a default made may be the very one that was misspelt.
    for (Node node = parent; node; node = node.parent()) {
        if (is_incomplete(node))
            return;
        if (node.offset())
            break;
    }
    if (parent)
        add(parent, std::move(cause), std::move(fix));
}

std::pair<const Source*, size_t> locate(std::span<const Source> sources, size_t offset) {
    while (sources.size() > 1 && offset > sources[0].text.size()) {
        offset -= sources[0].text.size() + 1;
        sources = sources.subspan(1);
    }
    return {sources.data(), offset};
}

void Problems::throw_if_any(std::span<const Source> sources) {
    if (found_.empty())
        return;
    std::ranges::stable_sort(found_, {}, [](const auto& entry) { return entry.first; });
    std::vector<Diagnostic> diagnostics;
    const Source* previous = nullptr;
    size_t at = 0;
    size_t line_start = 0;
    size_t line = 1;
    size_t column = 1;
    for (auto& [place, found] : found_) {
        const auto [source, offset] = locate(sources, place);
        const std::string_view text = source->text;
        if (source != previous) {
            previous = source;
            at = 0;
            line_start = 0;
            line = 1;
            column = 1;
        }
        for (; at < std::min(offset, text.size()); at++) {
            const bool continues_a_character = (text[at] & 0xc0) == 0x80; // in UTF-8
            if (!continues_a_character)
                column++;
            if (text[at] == '\n') {
                line++;
                column = 1;
                line_start = at + 1;
            }
        }
        found.file = source->name;
        found.line = line;
        found.column = column;
        const auto rest = text.substr(line_start, longest_excerpt + 1);
        if (const auto whole = rest.substr(0, rest.find('\n'));
            whole.size() <= longest_excerpt && !may_hold_secret(whole))
            found.excerpt = whole;
        std::ranges::replace(found.excerpt, '\t', ' ');
        diagnostics.push_back(std::move(found));
    }
    throw InvalidConfig(std::move(diagnostics));
}

} // namespace srv6::yang
