// SPDX-License-Identifier: Apache-2.0
// Prints data, tables, warnings and errors in the format that the user chose.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/json.h"
#include "yang/diagnostics.h"

namespace srv6::cli {

// `github` is `table`, but with errors and warnings as the annotations of GitHub Actions.
enum class Format { table, json, yaml, github };
// The values are the terminal's SGR codes.
enum class Colour { red = 31, green = 32, yellow = 33, bold = 1 };

inline bool is_data(Format format) {
    return format == Format::json || format == Format::yaml;
}

// As JSON if that is the format, and otherwise as YAML.
void print_data(const Json& data, Format format);
// `rows` is an array of flat objects; their keys head the columns. `if_empty` goes to stderr.
void print_rows(const Json& rows, Format format, std::string_view if_empty);
// One of a series: a line of JSON, a YAML document, or the text.
void print_record(const Json& data, Format format, const std::function<std::string()>& as_text);
void print_warning(std::string_view message);

// diagnostics.cpp
void print_config_warning(const std::string& file, const std::string& message, Format format);
void print_invalid(const yang::InvalidConfig& invalid, Format format);

// Coloured only if standard output is a terminal.
std::string coloured(const std::string& text, Colour colour);

} // namespace srv6::cli
