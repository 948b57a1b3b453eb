// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <istream>
#include <optional>

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include "yang/syntax.h"

namespace srv6::yang {
namespace {

using Kind = Syntax::Kind;

class ViewBuffer : public std::streambuf {
public:
    explicit ViewBuffer(std::string_view text) {
        char* begin = const_cast<char*>(text.data());
        setg(begin, begin, begin + text.size());
    }
};

// yaml-cpp's event interface: its node interface takes thirty times the memory.
class YamlBuilder : public YAML::EventHandler {
public:
    explicit YamlBuilder(std::string_view text) : text_(text) {}

    Syntax syntax;

    void OnDocumentStart(const YAML::Mark&) override { depth_ = 0; }
    void OnDocumentEnd() override {}

    // "null" is text until the schema says otherwise, but yaml-cpp has already dropped it.
    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        if (depth_ == 0)
            return;
        const auto rest = text_.substr(std::min<size_t>(mark.pos, text_.size()));
        auto word = rest.substr(0, rest.find_first_of(" \t\n,]}"));
        if (word != "null" && word != "Null" && word != "NULL")
            word = "";
        remember(anchor, syntax.add_scalar(Kind::null, word, mark.pos));
    }
    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        begin_value(mark);
        syntax.add_alias(anchors_.at(anchor), mark.pos);
    }
    void OnScalar(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                  const std::string& value) override {
        begin_value(mark);
        remember(anchor, syntax.add_scalar(Kind::scalar, value, mark.pos));
    }
    void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value) override {
        open(Kind::sequence, mark, anchor);
    }
    void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value) override {
        open(Kind::mapping, mark, anchor);
    }
    void OnSequenceEnd() override { close(); }
    void OnMapEnd() override { close(); }

private:
    void begin_value(const YAML::Mark& mark) const {
        if (depth_ == 0 && !syntax.is_empty())
            throw SyntaxError{static_cast<size_t>(mark.pos), "a second YAML document starts here",
                              "put the whole config in one document, without '---' inside"};
    }
    void open(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
        begin_value(mark);
        depth_++;
        remember(anchor, syntax.open(kind, mark.pos));
    }
    void close() {
        depth_--;
        syntax.close();
    }
    void remember(YAML::anchor_t anchor, Syntax::Id id) {
        if (anchor == YAML::NullAnchor)
            return;
        anchors_.resize(std::max(anchors_.size(), anchor + 1));
        anchors_[anchor] = id;
    }

    std::string_view text_;
    std::vector<Syntax::Id> anchors_;
    size_t depth_ = 0;
};

std::optional<SyntaxError> find_unquoted_address(std::string_view line, size_t line_start) {
    constexpr std::string_view address_characters = "0123456789abcdefABCDEF:";
    for (size_t at = line.find("::"); at != std::string_view::npos; at = line.find("::", at + 2)) {
        const size_t end = at + 2;
        const size_t start = line.find_last_not_of(address_characters, at) + 1;
        const char before = start > 0 ? line[start - 1] : ' ';
        const char after = end < line.size() ? line[end] : ' ';
        if (before != '"' && before != '\'' &&
            std::string_view(" \t,]}").find(after) != std::string_view::npos)
            return SyntaxError{line_start + start, unquoted_address_cause,
                               fmt::format("quote it: \"{}\"", line.substr(start, end - start))};
    }
    return std::nullopt;
}

size_t start_of_line(std::string_view text, size_t offset) {
    return offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
}

SyntaxError explain(const YAML::Exception& error, std::string_view text) {
    const size_t offset = std::min<size_t>(std::max(error.mark.pos, 0), text.size());
    const size_t start = start_of_line(text, offset);
    const auto line = text.substr(start, text.find('\n', offset) - start);
    if (auto address = find_unquoted_address(line, start))
        return *address;
    if (const auto tab = line.find('\t');
        tab != std::string_view::npos && tab < line.find_first_not_of(" \t"))
        return {start + tab, "YAML does not allow a tab in the indentation", "indent with spaces"};
    // The error may show only on the line after a no-break space.
    const size_t previous_start = start == 0 ? 0 : start_of_line(text, start - 1);
    if (const auto space = text.find("\u00a0", previous_start); space < start + line.size())
        return {space, "this is a no-break space, which YAML takes for text", "use a plain space"};
    return {offset, "not valid YAML: " + error.msg, "check the indentation, quotes and brackets here"};
}

// yaml-cpp scans a whole flow collection before its first event, so events come too late to stop it.
void refuse_runaway_brackets(std::string_view text) {
    constexpr size_t hopeless_depth = 4096;
    constexpr size_t most_items = 1'000'000;
    size_t depth = 0;
    size_t items = 0;
    for (size_t at = 0; at < text.size(); at++) {
        const char c = text[at];
        if (c == '[' || c == '{')
            depth++;
        else if (depth > 0 && (c == ']' || c == '}'))
            depth--;
        if (depth == 0)
            items = 0;
        else if (c == ',')
            items++;
        if (items > most_items)
            throw SyntaxError{
                at, fmt::format("one pair of brackets holds more than the limit of {} items", most_items),
                "write the list with '- ', or the whole document as JSON"};
        if (depth > hopeless_depth)
            throw SyntaxError{
                at, fmt::format("the document is nested deeper than the limit of {}", Syntax::max_depth),
                "check the brackets"};
    }
}

} // namespace

Syntax parse_yaml(std::string_view text) {
    refuse_runaway_brackets(text);
    ViewBuffer buffer(text);
    std::istream stream(&buffer);
    YamlBuilder builder(text);
    try {
        YAML::Parser parser(stream);
        // yaml-cpp 0.7 can return empty documents for ever without consuming its input. A real one takes at
        // least the three characters of "---".
        for (size_t documents = 0; parser.HandleNextDocument(builder); documents++)
            if (documents > text.size() / 3)
                throw SyntaxError{0, "not valid YAML", "look for a stray comma or bracket"};
    } catch (const YAML::Exception& error) {
        throw explain(error, text);
    }
    return std::move(builder.syntax);
}

} // namespace srv6::yang
