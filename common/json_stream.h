// SPDX-License-Identifier: Apache-2.0
// JSON as a series of events, for documents that are too large to make a tree of.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace srv6 {

struct JsonEvent {
    // A literal is a number, true, false or null.
    enum class Kind { begin_object, end_object, begin_array, end_array, key, string, literal };

    Kind kind;
    std::string_view text; // without quotes and escapes; good only during the call that has the event
    size_t depth = 0;      // how many objects and arrays are around it
};

using JsonListener = std::function<void(const JsonEvent&)>;

// For JSON that a program wrote. Users' text goes through yang::parse_json(), which tells places and fixes.
// Throws an Error if it is not JSON.
void read_json_events(std::string_view json, const JsonListener& listener);

// Appends one value to a string, which the caller may empty at any time.
class JsonWriter {
public:
    enum class Style { one_line, indented };

    explicit JsonWriter(std::string& out, Style style = Style::one_line);
    ~JsonWriter();

    void write(const JsonEvent& event);

    void begin_object() { write({JsonEvent::Kind::begin_object}); }
    void end_object() { write({JsonEvent::Kind::end_object}); }
    void begin_array() { write({JsonEvent::Kind::begin_array}); }
    void end_array() { write({JsonEvent::Kind::end_array}); }
    // Each member of an object is a key, and then a value: `key("name").string(name)`.
    JsonWriter& key(std::string_view name) {
        write({JsonEvent::Kind::key, name});
        return *this;
    }
    void string(std::string_view text) { write({JsonEvent::Kind::string, text}); }
    void number(uint64_t value) { json(std::to_string(value)); }
    void boolean(bool value) { json(value ? "true" : "false"); }
    // A whole value that is JSON already.
    void json(std::string_view value) { write({JsonEvent::Kind::literal, value}); }

private:
    struct Writers;

    std::unique_ptr<Writers> writers_;
};

// An object with one member, whose value is JSON already.
std::string json_object(std::string_view name, std::string_view value);

} // namespace srv6
