// SPDX-License-Identifier: Apache-2.0
#include "yang/long_lists.h"

#include "common/json_stream.h"
#include "common/text.h"

namespace srv6::yang {

void LongLists::add(Node container, const std::string& list, const std::string& key, std::string entries) {
    container.add_entry(list, {key});
    entries_[{std::string(container.name()), list}][key] = std::move(entries);
}

std::string LongLists::complete(std::string json) const {
    if (entries_.empty())
        return json;
    // Growing would hold two copies of it for a moment.
    size_t size = json.size() + 1;
    for (const auto& [place, by_key] : entries_)
        for (const auto& [key, entries] : by_key)
            size += entries.size();
    std::string whole;
    whole.reserve(size);
    JsonWriter writer(whole);

    std::vector<std::string> names; // of the members that the event is in, by depth
    auto stood_in_for = entries_.end();
    read_json_events(json, [&](const JsonEvent& event) {
        if (stood_in_for != entries_.end()) {
            if (event.kind == JsonEvent::Kind::string || event.kind == JsonEvent::Kind::literal)
                writer.json(stood_in_for->second.at(std::string(event.text)));
            else if (event.kind == JsonEvent::Kind::end_array)
                stood_in_for = entries_.end();
            return;
        }
        if (event.kind == JsonEvent::Kind::key) {
            names.resize(event.depth + 1);
            names.back() = without_module(event.text);
        } else if (event.kind == JsonEvent::Kind::begin_array && event.depth > 0 &&
                   event.depth < names.size()) {
            stood_in_for = entries_.find({names[event.depth - 1], names[event.depth]});
        }
        if (stood_in_for == entries_.end())
            writer.write(event);
    });
    return whole;
}

std::string LongLists::entries_in(Node container) {
    constexpr size_t entry_depth = 3; // in {"container": {"list": [
    if (!container || !container.has_children())
        return "";
    std::string entries;
    JsonWriter writer(entries);
    writer.begin_array();
    read_json_events(container.to_json(), [&](const JsonEvent& event) {
        if (event.depth >= entry_depth)
            writer.write(event);
    });
    writer.end_array();
    return entries;
}

} // namespace srv6::yang
