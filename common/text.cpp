// SPDX-License-Identifier: Apache-2.0
#include "common/text.h"

#include <algorithm>
#include <numeric>

#include <fmt/core.h>

namespace srv6 {
namespace {

constexpr size_t longest_quote = 80;

bool continues_utf8_character(char byte) {
    return (byte & 0xc0) == 0x80;
}

// Levenshtein's, ignoring case, with one row of its table in memory.
size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const unsigned char from : a) {
        size_t diagonal = row[0];
        row[0]++;
        for (size_t i = 0; i < b.size(); i++) {
            const bool differs = std::tolower(from) != std::tolower(static_cast<unsigned char>(b[i]));
            const size_t best = std::min({row[i] + 1, row[i + 1] + 1, diagonal + differs});
            diagonal = row[i + 1];
            row[i + 1] = best;
        }
    }
    return row.back();
}

} // namespace

std::string to_hex(std::string_view bytes) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string text;
    for (const uint8_t byte : bytes)
        text.append({digits[byte >> 4], digits[byte & 0xf]});
    return text;
}

std::optional<std::string> from_hex(std::string_view text) {
    std::string digits(text);
    std::erase_if(digits, [](unsigned char c) { return c == ':' || std::isspace(c); });
    std::string bytes;
    for (size_t at = 0; at < digits.size(); at += 2) {
        uint8_t byte = 0;
        const char* pair = &digits[at];
        if (at + 1 == digits.size() || std::from_chars(pair, pair + 2, byte, 16).ptr != pair + 2)
            return std::nullopt;
        bytes += static_cast<char>(byte);
    }
    return bytes;
}

std::string printable(std::string_view text) {
    std::string out;
    for (size_t i = 0; i < text.size(); i++) {
        const auto byte = static_cast<uint8_t>(text[i]);
        const auto next = static_cast<uint8_t>(i + 1 < text.size() ? text[i + 1] : 0);
        if (byte == '\n') {
            out += "\\n";
        } else if (byte < 0x20 || byte == 0x7f) {
            out += fmt::format("\\x{:02x}", byte);
        } else if (byte == 0xc2 && next >= 0x80 && next < 0xa0) { // the C1 controls, in UTF-8
            out += fmt::format("\\u{:04x}", next);
            i++;
        } else {
            out += text[i];
        }
    }
    return out;
}

std::string in_quotes(std::string_view text) {
    if (text.size() <= longest_quote)
        return "'" + printable(text) + "'";
    size_t cut = longest_quote;
    while (cut > 0 && continues_utf8_character(text[cut]))
        cut--;
    return "'" + printable(text.substr(0, cut)) + "...'";
}

std::string shell_word(std::string_view text) {
    if (!text.empty() && std::ranges::all_of(text, [](unsigned char c) {
            return std::isalnum(c) || c == '.' || c == '_' || c == '-';
        }))
        return std::string(text);
    std::string word = "'";
    for (const char c : printable(text))
        word += c == '\'' ? R"('\'')" : std::string(1, c);
    return word + "'";
}

std::string_view without_module(std::string_view name) {
    const size_t colon = name.find(':');
    return colon == std::string_view::npos ? name : name.substr(colon + 1);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (size_t at = text.find(separator); at != std::string_view::npos; at = text.find(separator)) {
        parts.push_back(text.substr(0, at));
        text.remove_prefix(at + 1);
    }
    parts.push_back(text);
    return parts;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
    std::string out;
    for (size_t i = 0; i < parts.size(); i++) {
        if (i > 0)
            out += separator;
        out += parts[i];
    }
    return out;
}

std::string nearest(std::string_view text, std::span<const std::string> candidates) {
    const auto best = std::ranges::min_element(candidates, {}, [&](const std::string& candidate) {
        return edit_distance(text.substr(0, longest_quote), candidate);
    });
    return best == candidates.end() ? "" : *best;
}

} // namespace srv6
