// SPDX-License-Identifier: Apache-2.0
#include "cli/data_printer.h"

#include <algorithm>
#include <array>
#include <iostream>
#include <utility>

#include <nlohmann/json.hpp>
#include <yaml-cpp/emitter.h>

namespace srv6::cli {
namespace {

// Whether every YAML reader, of version 1.1 too, takes it unquoted for the same text.
bool is_plain_word(std::string_view text, bool is_key) {
    const auto allowed = [&](unsigned char c) {
        return std::isalnum(c) || c == '-' || c == '_' || c == '.' || (is_key && c == ':');
    };
    constexpr auto keywords =
        std::to_array<std::string_view>({"y", "n", "yes", "no", "on", "off", "true", "false", "null"});
    const auto is_keyword = [&](std::string_view word) {
        return std::ranges::equal(text, word, {}, [](unsigned char c) { return std::tolower(c); });
    };
    return !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) &&
           std::ranges::all_of(text, allowed) && std::ranges::none_of(keywords, is_keyword);
}

class DataPrinter {
public:
    DataPrinter(std::string_view json, Format format, std::span<const std::string_view> hidden)
        : rest_(json), is_yaml_(format != Format::json), hidden_(hidden) {}

    void print() {
        value(0, false);
        std::cout << out_ << '\n';
    }

private:
    std::string_view take(size_t count) { return std::exchange(rest_, rest_.substr(count)).substr(0, count); }

    std::string_view take_scalar() {
        size_t end = 1;
        if (rest_.front() != '"')
            return take(std::min(rest_.find_first_of(",]}"), rest_.size()));
        while (rest_.at(end) != '"')
            end += rest_[end] == '\\' ? 2 : 1;
        return take(end + 1);
    }

    void scalar(std::string_view token, bool is_key) {
        if (!is_yaml_ || !token.starts_with('"')) {
            out_ += is_yaml_ && token == "null" ? "~" : token;
        } else if (const auto text = token.substr(1, token.size() - 2); is_plain_word(text, is_key)) {
            out_ += text;
        } else if (std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~' && c != '\\'; })) {
            out_ += token;
        } else {
            YAML::Emitter emitter;
            out_ += (emitter << YAML::DoubleQuoted << Json::parse(token).get<std::string>()).c_str();
        }
    }

    void new_line(size_t depth) {
        if (!is_hiding_ && out_.size() > 1 << 16) {
            std::cout << out_;
            out_.clear();
        }
        out_.append(1, '\n').append(2 * depth, ' ');
    }

    void member(size_t depth, std::string_view key) {
        scalar(key, true);
        out_ += take(1);
        value(depth + 1, true);
    }

    void item(size_t depth) {
        out_ += is_yaml_ ? "- " : "";
        value(depth + 1, false);
    }

    void skip_member(std::string_view key) {
        const size_t size = out_.size();
        is_hiding_ = true;
        member(0, key);
        is_hiding_ = false;
        out_.resize(size);
    }

    void value(size_t depth, bool follows_key) {
        const bool is_object = rest_.at(0) == '{';
        const bool is_nested = (is_object || rest_[0] == '[') && rest_.at(1) != '}' && rest_[1] != ']';
        if (follows_key && !(is_yaml_ && is_nested))
            out_ += ' ';
        if (!is_nested)
            return is_object || rest_[0] == '[' ? void(out_ += take(2)) : scalar(take_scalar(), false);
        out_ += is_yaml_ ? "" : rest_.substr(0, 1);
        for (bool is_first = true; rest_.at(0) != '}' && rest_[0] != ']';) {
            take(1);
            const auto key = is_object ? take_scalar() : "";
            if (depth == 0 && is_object && std::ranges::count(hidden_, key.substr(1, key.size() - 2)) > 0) {
                skip_member(key);
                continue;
            }
            start_entry(depth, std::exchange(is_first, false), follows_key);
            is_object ? member(depth, key) : item(depth);
        }
        if (!is_yaml_)
            new_line(depth);
        out_ += take(1).substr(is_yaml_ ? 1 : 0);
    }

    void start_entry(size_t depth, bool is_first, bool follows_key) {
        out_ += is_yaml_ || is_first ? "" : ",";
        if (!is_yaml_ || !is_first || follows_key)
            new_line(is_yaml_ ? depth : depth + 1);
    }

    std::string_view rest_;
    bool is_yaml_;
    std::span<const std::string_view> hidden_;
    bool is_hiding_ = false;
    std::string out_;
};

} // namespace

void print_json_text(std::string_view json, Format format, std::span<const std::string_view> hidden) {
    DataPrinter(json, format, hidden).print();
}

} // namespace srv6::cli
