// SPDX-License-Identifier: Apache-2.0
#include <nlohmann/json.hpp>

#include "common/json.h"
#include "yang/syntax.h"

namespace srv6::yang {
namespace {

using Kind = Syntax::Kind;

// The parser's events carry no position, so its input iterator publishes how far it has come.
struct Cursor {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = const char&;

    const char* at;
    const char** reached;

    reference operator*() const { return *at; }
    Cursor& operator++() {
        ++at;
        *reached = at;
        return *this;
    }
    bool operator==(const Cursor& other) const { return at == other.at; }
};

class JsonBuilder : public Json::json_sax_t {
public:
    explicit JsonBuilder(std::string_view text) : reached(text.data()), text_(text) {}

    Syntax syntax;
    const char* reached;

    bool null() override { return add(Kind::null, ""); }
    bool boolean(bool value) override { return add(Kind::scalar, value ? "true" : "false"); }
    bool number_integer(number_integer_t) override { return number(); }
    bool number_unsigned(number_unsigned_t) override { return number(); }
    bool number_float(number_float_t, const string_t&) override { return number(); }
    bool string(string_t& value) override { return add(Kind::scalar, value); }
    bool key(string_t& value) override { return add(Kind::scalar, value); }
    bool binary(binary_t&) override { return false; }
    bool start_object(size_t) override { return open(Kind::mapping); }
    bool start_array(size_t) override { return open(Kind::sequence); }
    bool end_object() override { return close(); }
    bool end_array() override { return close(); }

    bool parse_error(size_t position, const std::string&, const nlohmann::detail::exception& error) override {
        const size_t start = token_start();
        const size_t before = start == 0 ? 0 : text_.find_last_not_of(" \t\n", start - 1);
        if (start < text_.size() && before < start && text_[before] == ',' &&
            (text_[start] == '}' || text_[start] == ']'))
            throw SyntaxError{before, "JSON does not allow a trailing comma", "remove it"};
        if (start < text_.size() && (text_[start] == '/' || text_[start] == '#'))
            throw SyntaxError{start, "JSON does not allow comments", "remove it, or write YAML"};
        const std::string_view message = error.what();
        constexpr std::string_view before_detail = " - "; // in nlohmann's messages
        constexpr size_t longest_detail = 200;
        const size_t separator = message.find(before_detail);
        const auto detail =
            separator == std::string_view::npos ? message : message.substr(separator + before_detail.size());
        throw SyntaxError{std::min(position - 1, text_.size()),
                          "not valid JSON: " + std::string(detail.substr(0, longest_detail)),
                          "check the commas, quotes and brackets here"};
    }

private:
    size_t token_start() const {
        return std::min(text_.find_first_not_of(" \t\n,:", consumed_), text_.size());
    }
    size_t take_token() {
        const size_t start = token_start();
        consumed_ = reached - text_.data();
        return start;
    }
    bool add(Kind kind, std::string_view value) {
        syntax.add_scalar(kind, value, take_token());
        return true;
    }
    // Keeps the number as it was written. `reached` is no use: the parser has read one character past it.
    bool number() {
        const size_t start = token_start();
        consumed_ = std::min(text_.find_first_not_of("0123456789+-.eE", start), text_.size());
        syntax.add_scalar(Kind::scalar, text_.substr(start, consumed_ - start), start);
        return true;
    }
    bool open(Kind kind) {
        syntax.open(kind, take_token());
        return true;
    }
    bool close() {
        take_token();
        syntax.close();
        return true;
    }

    std::string_view text_;
    size_t consumed_ = 0;
};

} // namespace

Syntax parse_json(std::string_view text) {
    JsonBuilder builder(text);
    Json::sax_parse(Cursor{text.begin(), &builder.reached}, Cursor{text.end(), &builder.reached}, &builder);
    return std::move(builder.syntax);
}

} // namespace srv6::yang
