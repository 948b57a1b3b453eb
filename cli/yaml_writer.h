// SPDX-License-Identifier: Apache-2.0
// Writes the events of a JSON value as YAML in block style.
#pragma once

#include <string>
#include <vector>

#include "common/json_stream.h"

namespace srv6::cli {

// Appends to a string, which the caller may empty at any time.
class YamlWriter {
public:
    explicit YamlWriter(std::string& out) : out_(out) {}

    void write(const JsonEvent& event);

private:
    struct Collection {
        bool is_array = false;
        bool is_member = false; // the value of a key
        bool is_empty = true;
    };

    bool is_in_object() const { return !open_.empty() && !open_.back().is_array; }
    void begin_entry();
    void begin_value();
    void end_collection();
    void write_quoted(std::string_view text);

    std::string& out_;
    std::vector<Collection> open_;
};

} // namespace srv6::cli
