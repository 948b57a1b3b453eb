// SPDX-License-Identifier: Apache-2.0
#include "cli/data_printer.h"

#include <algorithm>
#include <iostream>

#include "cli/yaml_writer.h"

namespace srv6::cli {
namespace {

class DataPrinter {
public:
    explicit DataPrinter(Format format) : format_(format) {}

    void print(const JsonEvent& event) {
        constexpr size_t batch_size = 64 << 10;
        if (format_ == Format::json)
            json_.write(event);
        else
            yaml_.write(event);
        if (text_.size() < batch_size)
            return;
        std::cout << text_;
        text_.clear();
    }

    void finish() const { std::cout << text_ << '\n'; }

private:
    Format format_;
    std::string text_;
    JsonWriter json_{text_, JsonWriter::Style::indented};
    YamlWriter yaml_{text_};
};

} // namespace

void print_json_text(std::string_view json, Format format) {
    DataPrinter printer(format);
    read_json_events(json, [&](const JsonEvent& event) { printer.print(event); });
    printer.finish();
}

void print_datastore(std::string_view json, Format format, std::span<const std::string_view> hidden) {
    constexpr size_t datastore_depth = 1;
    constexpr size_t member_depth = 2;
    DataPrinter printer(format);
    bool is_member_hidden = false;
    read_json_events(json, [&](const JsonEvent& event) {
        const bool is_key = event.kind == JsonEvent::Kind::key;
        if (is_key && event.depth == member_depth)
            is_member_hidden = std::ranges::count(hidden, event.text) > 0;
        const bool is_datastores_brace = event.depth == datastore_depth && !is_key;
        if (is_datastores_brace || (event.depth >= member_depth && !is_member_hidden))
            printer.print(event);
    });
    printer.finish();
}

} // namespace srv6::cli
