// SPDX-License-Identifier: Apache-2.0
// Small helpers for text and bytes: hashing, parsing, quoting, splitting and joining.
#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace srv6 {

// FNV-1a. Unlike std::hash it is the same in every build, so it may go into pins and files.
constexpr uint64_t stable_hash(std::string_view text, uint64_t hash = 0xcbf29ce484222325) {
    for (const char c : text)
        hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3;
    return hash;
}

template <typename T>
std::string_view bytes_of(const T& value) {
    return {reinterpret_cast<const char*>(&value), sizeof value};
}

// The reverse of bytes_of(). Bytes that are missing read as zero.
template <typename T>
T from_bytes(std::string_view bytes) {
    T value{};
    bytes.copy(reinterpret_cast<char*>(&value), sizeof value);
    return value;
}

// Nothing unless the whole text is a decimal number that fits.
template <typename T>
std::optional<T> parse_number(std::string_view text) {
    T value{};
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

std::string to_hex(std::string_view bytes);
// Nothing unless it is pairs of digits. Colons and white space are skipped.
std::optional<std::string> from_hex(std::string_view text);

// Control characters become escapes, so that users' text cannot drive a terminal or forge a line.
std::string printable(std::string_view text);
// In single quotes, printable, and cut short if it is long.
std::string in_quotes(std::string_view text);

// Quoted for a shell where that is needed, for a command that the user is to run.
std::string shell_word(std::string_view text);

// What follows the colon in a YANG name such as "ietf-srv6-types:End", or all of a name that has none.
std::string_view without_module(std::string_view name);

std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(std::span<const std::string> parts, std::string_view separator);
// The candidate with the least edit distance, ignoring case. Empty only if there is none.
std::string nearest(std::string_view text, std::span<const std::string> candidates);

} // namespace srv6
