// SPDX-License-Identifier: Apache-2.0
#include "common/drawing.h"

#include <array>

#include <fmt/core.h>

#include "common/text.h"

namespace srv6 {
namespace {

using Lines = Drawing::Lines;

// Dark enough for a white page, and light enough for a black one.
constexpr std::array palette{"#1f77b4", "#d95f02", "#2ca02c", "#9467bd",
                             "#d62728", "#17a2b8", "#8c6d31", "#e377c2"};

// How a format writes what cannot stand in a label as it is.
struct LabelSyntax {
    const char* reference; // comes before the number of a character
    const char* backslash;
    const char* line_break;
};

constexpr LabelSyntax dot_syntax{.reference = "&#", .backslash = "\\\\", .line_break = "\\n"};
constexpr LabelSyntax mermaid_syntax{.reference = "#", .backslash = "#92;", .line_break = "<br>"};

std::string escaped_label(const Lines& lines, const LabelSyntax& syntax) {
    constexpr std::string_view markup = "\"&<>#`|*_$";
    Lines escaped;
    for (const auto& line : lines) {
        auto& text = escaped.emplace_back();
        for (const char c : printable(line)) {
            if (markup.find(c) != std::string_view::npos)
                text += fmt::format("{}{};", syntax.reference, int{c});
            else if (c == '\\')
                text += syntax.backslash;
            else
                text += c;
        }
    }
    return '"' + join(escaped, syntax.line_break) + '"';
}

} // namespace

size_t Drawing::vertex(Shape shape, const Lines& label, const std::string& scope) {
    const auto [found, is_new] = known_.try_emplace({shape, scope, label}, vertices_.size());
    if (is_new)
        vertices_.push_back({shape, label});
    return found->second;
}

void Drawing::edge(size_t from, size_t to, Lines label, size_t colour) {
    edges_.push_back(
        {.from = from, .to = to, .label = std::move(label), .colour = palette.at(colour % palette.size())});
}

std::string Drawing::text(Format format, const char* name) const {
    return format == Format::dot ? as_dot(name) : as_mermaid();
}

std::string Drawing::as_dot(const char* name) const {
    constexpr std::array shapes{"shape=box", "shape=box, style=rounded", "shape=box, style=dashed"};
    const auto label = [](const Lines& lines) { return escaped_label(lines, dot_syntax); };
    std::string text = std::string("digraph ") + name +
                       " {\n  rankdir=LR\n  node [fontname=sans]\n  edge [fontname=sans, fontsize=10]\n";
    for (size_t i = 0; const auto& vertex : vertices_)
        text += fmt::format("  n{} [{}, label={}]\n", i++, shapes.at(static_cast<size_t>(vertex.shape)),
                            label(vertex.label));
    for (const auto& edge : edges_)
        text += fmt::format("  n{0} -> n{1} [color=\"{2}\", fontcolor=\"{2}\", label={3}]\n", edge.from,
                            edge.to, edge.colour, label(edge.label));
    return text + "}\n";
}

std::string Drawing::as_mermaid() const {
    constexpr std::array<std::pair<const char*, const char*>, 3> shapes{
        {{"[", "]"}, {"([", "])"}, {"[/", "/]"}}};
    const auto label = [](const Lines& lines) { return escaped_label(lines, mermaid_syntax); };
    std::string text = "flowchart LR\n";
    for (size_t i = 0; const auto& vertex : vertices_) {
        const auto& [open, close] = shapes.at(static_cast<size_t>(vertex.shape));
        text += fmt::format("  n{}{}{}{}\n", i++, open, label(vertex.label), close);
    }
    std::map<std::string, Lines> by_colour;
    for (size_t i = 0; const auto& edge : edges_) {
        text += fmt::format("  n{} -->{} n{}\n", edge.from,
                            edge.label.empty() ? "" : '|' + label(edge.label) + '|', edge.to);
        by_colour[edge.colour].push_back(std::to_string(i++));
    }
    for (const auto& [colour, edges] : by_colour)
        text += fmt::format("  linkStyle {} stroke:{},stroke-width:2px\n", join(edges, ","), colour);
    return text;
}

} // namespace srv6
