// SPDX-License-Identifier: Apache-2.0
// The errors of a document, each with its place and its fix.
#pragma once

#include <span>
#include <string>
#include <unordered_set>
#include <vector>

#include "common/error.h"
#include "yang/source.h"
#include "yang/tree.h"

namespace srv6::yang {

// One thing wrong with a document.
struct Diagnostic {
    std::string file;
    size_t line = 1;
    size_t column = 1; // in characters, not bytes
    std::string path;  // of the data node; empty for broken syntax
    std::string cause;
    std::string fix;
    std::string excerpt; // the line, unless it is too long or may hold a secret

    auto operator<=>(const Diagnostic&) const = default;
};

// The source that an offset lies in, and the offset in it.
std::pair<const Source*, size_t> locate(std::span<const Source> sources, size_t offset);

class InvalidConfig : public Error {
public:
    explicit InvalidConfig(std::vector<Diagnostic> diagnostics);
    const std::vector<Diagnostic>& diagnostics() const { return diagnostics_; }

private:
    std::vector<Diagnostic> diagnostics_;
};

// Collects the errors of one document, so that all are reported at once.
class Problems {
public:
    void add_at(size_t offset, std::string path, std::string cause, std::string fix);
    // At the node, or at its nearest ancestor that was written down.
    void add(Node node, std::string cause, std::string fix);

    // Records that a child of `parent` was written but could not be read.
    void mark_incomplete(Node parent) { incomplete_.insert(parent.raw()); }
    // Reports that something is missing under `parent`, unless that follows from an error already reported.
    void add_missing(Node parent, std::string cause, std::string fix);
    bool is_incomplete(Node parent) const { return incomplete_.contains(parent.raw()); }

    bool empty() const { return found_.empty(); }
    // Past this, reading stops: a broken document could have an error for every few bytes.
    bool is_full() const { return found_.size() >= most_errors; }
    // Offsets count through the sources as if these were joined, with one byte between each two.
    void throw_if_any(std::span<const Source> sources);

private:
    static constexpr size_t most_errors = 10'000;

    std::vector<std::pair<size_t, Diagnostic>> found_; // each with its offset
    std::unordered_set<const lyd_node*> incomplete_;
};

} // namespace srv6::yang
