// SPDX-License-Identifier: Apache-2.0
#include "cli/yaml_writer.h"

#include <algorithm>
#include <array>

#include <yaml-cpp/emitter.h>

namespace srv6::cli {
namespace {

bool is_keyword(std::string_view text) {
    constexpr auto keywords =
        std::to_array<std::string_view>({"y", "n", "yes", "no", "on", "off", "true", "false", "null"});
    return std::ranges::any_of(keywords, [&](std::string_view keyword) {
        return std::ranges::equal(text, keyword, {}, [](unsigned char c) { return std::tolower(c); });
    });
}

// Whether every YAML reader, of version 1.1 too, takes it unquoted for the same text.
bool is_plain(std::string_view text, std::string_view punctuation) {
    const auto is_allowed = [&](char c) {
        return std::isalnum(static_cast<unsigned char>(c)) || punctuation.find(c) != std::string_view::npos;
    };
    return !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) &&
           std::ranges::all_of(text, is_allowed) && !is_keyword(text);
}

bool needs_escape(char c) {
    return c < ' ' || c > '~' || c == '\\' || c == '"';
}

} // namespace

// The first entry stays on the line of the dash that leads to it, but not on that of a key.
void YamlWriter::begin_entry() {
    auto& collection = open_.back();
    if (!collection.is_empty || collection.is_member) {
        out_ += '\n';
        out_.append(2 * (open_.size() - 1), ' ');
    }
    collection.is_empty = false;
}

void YamlWriter::begin_value() {
    if (open_.empty() || is_in_object())
        return;
    begin_entry();
    out_ += "- ";
}

void YamlWriter::end_collection() {
    const auto ended = open_.back();
    open_.pop_back();
    if (!ended.is_empty)
        return;
    if (ended.is_member)
        out_ += ' ';
    out_ += ended.is_array ? "[]" : "{}";
}

// An emitter is slow to make, so it is only for what needs one.
void YamlWriter::write_quoted(std::string_view text) {
    if (std::ranges::none_of(text, needs_escape)) {
        out_.append(1, '"').append(text).append(1, '"');
        return;
    }
    YAML::Emitter emitter;
    emitter << YAML::DoubleQuoted << std::string(text);
    out_ += emitter.c_str();
}

void YamlWriter::write(const JsonEvent& event) {
    using Kind = JsonEvent::Kind;
    switch (event.kind) {
    case Kind::begin_object:
    case Kind::begin_array:
        begin_value();
        open_.push_back({.is_array = event.kind == Kind::begin_array, .is_member = is_in_object()});
        break;
    case Kind::end_object:
    case Kind::end_array:
        end_collection();
        break;
    case Kind::key:
        begin_entry();
        if (is_plain(event.text, "-_.:"))
            out_ += event.text;
        else
            write_quoted(event.text);
        out_ += ':';
        break;
    case Kind::string:
    case Kind::literal:
        begin_value();
        if (is_in_object())
            out_ += ' ';
        if (event.kind == Kind::literal)
            out_ += event.text == "null" ? "~" : event.text;
        else if (is_plain(event.text, "-_."))
            out_ += event.text;
        else
            write_quoted(event.text);
        break;
    }
}

} // namespace srv6::cli
