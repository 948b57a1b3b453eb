// SPDX-License-Identifier: Apache-2.0
#include "cli/output.h"

#include <algorithm>
#include <iostream>
#include <unistd.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "cli/data_printer.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

std::string cell_text(const Json& value) {
    if (value.is_array()) {
        std::vector<std::string> parts;
        for (const auto& item : value)
            parts.push_back(cell_text(item));
        return parts.empty() ? "-" : join(parts, ", ");
    }
    if (value.is_boolean())
        return value ? "yes" : "no";
    if (value.is_null())
        return "-";
    return value.is_string() ? printable(value.get_ref<const std::string&>()) : value.dump();
}

// Counts the bytes that begin a character in UTF-8.
size_t display_width(std::string_view text) {
    return std::ranges::count_if(text, [](char c) { return (c & 0xc0) != 0x80; });
}

void print_table(const Json& rows) {
    std::vector<std::vector<std::string>> lines(1);
    std::vector<bool> is_number;
    for (const auto& [key, value] : rows.front().items()) {
        lines[0].push_back(key);
        std::ranges::transform(key, lines[0].back().begin(), [](unsigned char c) { return std::toupper(c); });
        is_number.push_back(value.is_number());
    }
    for (const auto& row : rows)
        std::ranges::transform(row, std::back_inserter(lines.emplace_back()), cell_text);

    std::vector<size_t> widths(is_number.size());
    for (const auto& line : lines)
        for (size_t i = 0; i < line.size(); i++)
            widths[i] = std::max(widths[i], display_width(line[i]));
    for (const auto& line : lines) {
        std::string text;
        for (size_t i = 0; i < line.size(); i++) {
            const std::string padding(widths[i] - display_width(line[i]), ' ');
            if (is_number[i])
                text.append(padding).append(line[i]);
            else
                text.append(line[i]).append(padding);
            text += "  ";
        }
        text.erase(text.find_last_not_of(' ') + 1);
        std::cout << (&line == lines.data() ? coloured(text, Colour::bold) : text) << '\n';
    }
}

} // namespace

void print_data(const Json& data, Format format) {
    print_json_text(json_line(data), format);
}

void print_rows(const Json& rows, Format format, std::string_view if_empty) {
    if (is_data(format))
        print_data(rows, format);
    else if (rows.empty())
        std::cerr << if_empty << '\n';
    else
        print_table(rows);
}

void print_record(const Json& data, Format format, const std::function<std::string()>& as_text) {
    if (format == Format::yaml) {
        std::cout << "---\n";
        print_data(data, format);
    } else if (format == Format::json) {
        std::cout << data.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace)
                  << '\n';
    } else {
        std::cout << as_text() << '\n';
    }
}

void print_warning(std::string_view message) {
    std::cerr << "warning: " << printable(message) << '\n';
}

std::string coloured(const std::string& text, Colour colour) {
    static const bool wanted = isatty(STDOUT_FILENO) && !std::getenv("NO_COLOR");
    return wanted ? fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(colour), text) : text;
}

} // namespace srv6::cli
