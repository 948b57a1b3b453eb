// SPDX-License-Identifier: Apache-2.0
#include "common/json_stream.h"

#include <fmt/core.h>
#include <rapidjson/error/en.h>
#include <rapidjson/memorystream.h>
#include <rapidjson/prettywriter.h>
#include <rapidjson/reader.h>

#include "common/error.h"

namespace srv6 {
namespace {

using Kind = JsonEvent::Kind;
using rapidjson::SizeType;

// The methods are named as RapidJSON calls them.
class EventSource : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, EventSource> {
public:
    explicit EventSource(const JsonListener& listener) : listener_(listener) {}

    bool Null() { return tell(Kind::literal, "null"); }
    bool Bool(bool value) { return tell(Kind::literal, value ? "true" : "false"); }
    bool RawNumber(const char* text, SizeType size, bool) { return tell(Kind::literal, {text, size}); }
    bool String(const char* text, SizeType size, bool) { return tell(Kind::string, {text, size}); }
    bool Key(const char* text, SizeType size, bool) { return tell(Kind::key, {text, size}); }
    bool StartObject() { return begin(Kind::begin_object); }
    bool EndObject(SizeType) { return end(Kind::end_object); }
    bool StartArray() { return begin(Kind::begin_array); }
    bool EndArray(SizeType) { return end(Kind::end_array); }

private:
    bool tell(Kind kind, std::string_view text = {}) {
        listener_({kind, text, depth_});
        return true;
    }
    bool begin(Kind kind) {
        tell(kind);
        depth_++;
        return true;
    }
    bool end(Kind kind) {
        depth_--;
        return tell(kind);
    }

    const JsonListener& listener_;
    size_t depth_ = 0;
};

template <typename Writer>
void write_event(Writer& writer, std::string& out, const JsonEvent& event) {
    const char* text = event.text.empty() ? "" : event.text.data();
    switch (event.kind) {
    case Kind::begin_object:
        writer.StartObject();
        break;
    case Kind::end_object:
        writer.EndObject();
        break;
    case Kind::begin_array:
        writer.StartArray();
        break;
    case Kind::end_array:
        writer.EndArray();
        break;
    case Kind::key:
    case Kind::string:
        writer.String(text, static_cast<SizeType>(event.text.size()));
        break;
    case Kind::literal:
        // The writer gives only the separator, since it would copy a long value byte by byte.
        writer.RawValue("", 0, rapidjson::kNullType);
        out += event.text;
        break;
    }
}

} // namespace

void read_json_events(std::string_view json, const JsonListener& listener) {
    rapidjson::MemoryStream input(json.data(), json.size());
    EventSource source(listener);
    const auto result = rapidjson::Reader().Parse<rapidjson::kParseNumbersAsStringsFlag>(input, source);
    if (result.IsError())
        throw Error(Error::Kind::failed, fmt::format("cannot read JSON at byte {}: {}", result.Offset(),
                                                     rapidjson::GetParseError_En(result.Code())));
}

struct JsonWriter::Writers {
    // One of RapidJSON's output streams.
    struct StringAppender {
        using Ch = char;

        void Put(char c) { out.push_back(c); }
        void Flush() {}

        std::string& out;
    };

    Writers(std::string& out, Style wanted) : stream{out}, style(wanted), one_line(stream), indented(stream) {
        indented.SetIndent(' ', 2);
    }

    StringAppender stream;
    Style style;
    rapidjson::Writer<StringAppender> one_line;
    rapidjson::PrettyWriter<StringAppender> indented;
};

JsonWriter::JsonWriter(std::string& out, Style style) : writers_(std::make_unique<Writers>(out, style)) {}

JsonWriter::~JsonWriter() = default;

void JsonWriter::write(const JsonEvent& event) {
    if (writers_->style == Style::one_line)
        write_event(writers_->one_line, writers_->stream.out, event);
    else
        write_event(writers_->indented, writers_->stream.out, event);
}

std::string json_object(std::string_view name, std::string_view value) {
    std::string text;
    JsonWriter writer(text);
    writer.begin_object();
    writer.key(name).json(value);
    writer.end_object();
    return text;
}

} // namespace srv6
