// SPDX-License-Identifier: Apache-2.0
#include <algorithm>

#include <fmt/core.h>

#include "agent/fleet/fleet.h"
#include "common/text.h"

namespace srv6::fleet {
namespace {

using Lines = std::vector<std::string>;

// Dark enough for a white page, and light enough for a black one.
constexpr std::array palette{"#1f77b4", "#d95f02", "#2ca02c", "#9467bd",
                             "#d62728", "#17a2b8", "#8c6d31", "#e377c2"};

struct Graph {
    enum class Shape { node, service, outside };
    struct Vertex {
        Shape shape;
        Lines label;
    };
    struct Edge {
        size_t from;
        size_t to;
        Lines label;
        const char* colour;
    };

    std::vector<Vertex> vertices;
    std::vector<Edge> edges;

    size_t vertex(Shape shape, const Lines& label, const std::string& scope = "") {
        const auto [found, is_new] = known_.try_emplace({shape, scope, label}, vertices.size());
        if (is_new)
            vertices.push_back({shape, label});
        return found->second;
    }

    size_t vertex(const Member& member) {
        Lines label{member.name};
        for (const auto& locator : member.intent.locators)
            label.push_back(locator.prefix.text());
        return vertex(Shape::node, label);
    }

    size_t vertex(const Member& member, const intent::Service& service) {
        return vertex(Shape::service, {service.name}, member.name);
    }

private:
    std::map<std::tuple<Shape, std::string, Lines>, size_t> known_;
};

// Each edge is labelled with the SID that the packet is sent to.
void add_chain(Graph& graph, const Chain& chain, const char* colour) {
    size_t at = chain.after ? graph.vertex(*chain.from, *chain.after) : graph.vertex(*chain.from);
    for (const auto& hop : chain.hops) {
        const size_t next =
            hop.node ? graph.vertex(*hop.node) : graph.vertex(Graph::Shape::outside, {hop.sid.text()});
        const auto what =
            hop.behavior ? hop.behavior->identity + ' ' + hop.sid.text() : "no such SID: " + hop.sid.text();
        graph.edges.push_back(
            {std::exchange(at, next), next, hop.node ? Lines{chain.name, what} : Lines{chain.name}, colour});
        if (!hop.service)
            continue;
        const size_t service = graph.vertex(*hop.node, *hop.service);
        graph.edges.push_back({at, service, {}, colour});
        if (hop.service->flags & abi::SERVICE_STATIC)
            return; // its own list goes on from there
        graph.edges.push_back({service, at, {}, colour});
    }
}

// Both formats take characters by their numbers.
std::string escaped_label(const Lines& lines, const char* reference, const char* line_break) {
    Lines escaped;
    for (const auto& line : lines) {
        auto& text = escaped.emplace_back();
        for (const char c : printable(line))
            text += std::string_view("\"&<>#`|*_$").find(c) != std::string_view::npos
                        ? fmt::format("{}{};", reference, int{c})
                    : c == '\\' ? (*reference == '&' ? "\\\\" : "#92;")
                                : std::string(1, c);
    }
    return '"' + join(escaped, line_break) + '"';
}

std::string as_dot(const Graph& graph) {
    constexpr std::array shapes{"shape=box", "shape=box, style=rounded", "shape=box, style=dashed"};
    const auto label = [](const Lines& lines) { return escaped_label(lines, "&#", "\\n"); };
    std::string text =
        "digraph fleet {\n  rankdir=LR\n  node [fontname=sans]\n  edge [fontname=sans, fontsize=10]\n";
    for (size_t i = 0; const auto& vertex : graph.vertices)
        text += fmt::format("  n{} [{}, label={}]\n", i++, shapes.at(static_cast<size_t>(vertex.shape)),
                            label(vertex.label));
    for (const auto& edge : graph.edges)
        text += fmt::format("  n{0} -> n{1} [color=\"{2}\", fontcolor=\"{2}\", label={3}]\n", edge.from,
                            edge.to, edge.colour, label(edge.label));
    return text + "}\n";
}

std::string as_mermaid(const Graph& graph) {
    constexpr std::array<std::pair<const char*, const char*>, 3> shapes{
        {{"[", "]"}, {"([", "])"}, {"[/", "/]"}}};
    const auto label = [](const Lines& lines) { return escaped_label(lines, "#", "<br>"); };
    std::string text = "flowchart LR\n";
    for (size_t i = 0; const auto& vertex : graph.vertices) {
        const auto& [open, close] = shapes.at(static_cast<size_t>(vertex.shape));
        text += fmt::format("  n{}{}{}{}\n", i++, open, label(vertex.label), close);
    }
    std::map<std::string, Lines> by_colour;
    for (size_t i = 0; const auto& edge : graph.edges) {
        text += fmt::format("  n{} -->{} n{}\n", edge.from,
                            edge.label.empty() ? "" : '|' + label(edge.label) + '|', edge.to);
        by_colour[edge.colour].push_back(std::to_string(i++));
    }
    for (const auto& [colour, edges] : by_colour)
        text += fmt::format("  linkStyle {} stroke:{},stroke-width:2px\n", join(edges, ","), colour);
    return text;
}

} // namespace

std::string draw(const Fleet& fleet, GraphFormat format) {
    Graph graph;
    for (const auto& member : fleet.members)
        graph.vertex(member);
    for (size_t i = 0; const auto& chain : fleet.chains)
        add_chain(graph, chain, palette.at(i++ % palette.size()));
    return format == GraphFormat::dot ? as_dot(graph) : as_mermaid(graph);
}

} // namespace srv6::fleet
