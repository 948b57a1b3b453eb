// SPDX-License-Identifier: Apache-2.0
#include "yang/long_lists.h"

#include <map>

namespace srv6::yang {

// No text can pass for `"name":[{"key":value}]`, since its quotes are escaped.
void LongLists::add(Node stand_in, std::string entries) {
    const auto printed = stand_in.to_json(false);
    const size_t bracket = printed.find('[');
    lists_.emplace_back(std::string("\"")
                            .append(stand_in.name())
                            .append("\":")
                            .append(printed, bracket, printed.size() - bracket - 1),
                        std::move(entries));
}

std::string LongLists::complete(std::string_view json) const {
    std::map<size_t, const std::pair<std::string, std::string>*> found;
    size_t size = json.size();
    for (const auto& list : lists_) {
        if (const size_t at = json.find(list.first); at != std::string_view::npos) {
            found[at] = &list;
            size += list.second.size();
        }
    }
    std::string whole;
    whole.reserve(size);
    size_t done = 0;
    for (const auto& [at, list] : found) {
        whole.append(json.substr(done, at + list->first.find('[') + 1 - done)).append(list->second);
        done = at + list->first.size() - 1;
    }
    whole.append(json.substr(done));
    return whole;
}

std::string LongLists::entries_in(Node container) {
    auto json = container ? container.to_json(false) : "";
    const size_t bracket = json.find('[');
    return bracket == std::string::npos ? "" : json.substr(bracket + 1, json.rfind(']') - bracket - 1);
}

} // namespace srv6::yang
