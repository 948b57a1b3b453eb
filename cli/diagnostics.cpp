// SPDX-License-Identifier: Apache-2.0
// A config's errors and warnings, for people and for pipelines.
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "cli/output.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

std::string workflow_escaped(const std::string& text, std::string_view special) {
    std::string out;
    for (const char c : text)
        out += special.find(c) == std::string_view::npos ? std::string(1, c) : fmt::format("%{:02X}", c);
    return out;
}

void annotate(const char* level, const std::string& file, const std::string& place,
              const std::string& message) {
    std::cout << fmt::format("::{} file={}{}::{}\n", level, workflow_escaped(file, "%\r\n:,"), place,
                             workflow_escaped(message, "%\r\n"));
}

} // namespace

void print_config_warning(const std::string& file, const std::string& message, Format format) {
    if (format == Format::github)
        annotate("warning", file, /*place=*/"", message);
    else
        print_warning(file + ": " + message);
}

void print_invalid(const yang::InvalidConfig& invalid, Format format) {
    auto errors = Json::array();
    for (const auto& [file, line, column, path, cause, fix, excerpt] : invalid.diagnostics()) {
        if (format == Format::github)
            annotate("error", file, fmt::format(",line={},col={}", line, column),
                     printable(cause) + (fix.empty() ? "" : "\nfix: " + printable(fix)));
        errors.push_back({{"file", file},
                          {"line", line},
                          {"column", column},
                          {"path", path},
                          {"cause", cause},
                          {"fix", fix}});
    }
    if (is_data(format))
        print_data({{"valid", false}, {"errors", errors}}, format);
    if (format != Format::github)
        std::cerr << invalid.what() << '\n';
}

} // namespace srv6::cli
