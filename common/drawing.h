// SPDX-License-Identifier: Apache-2.0
// A directed graph, to be drawn by Graphviz or Mermaid.
#pragma once

#include <map>
#include <string>
#include <tuple>
#include <vector>

namespace srv6 {

class Drawing {
public:
    using Lines = std::vector<std::string>;
    enum class Shape { node, service, outside };
    enum class Format { dot, mermaid };

    // Adds a vertex unless one has these arguments already, and returns its number for edge().
    size_t vertex(Shape shape, const Lines& label, const std::string& scope = "");
    // Colours are numbered, and repeat.
    void edge(size_t from, size_t to, Lines label, size_t colour);
    std::string text(Format format, const char* name) const;

private:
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

    std::string as_dot(const char* name) const;
    std::string as_mermaid() const;

    std::vector<Vertex> vertices_;
    std::vector<Edge> edges_;
    std::map<std::tuple<Shape, std::string, Lines>, size_t> known_;
};

} // namespace srv6
