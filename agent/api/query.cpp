// SPDX-License-Identifier: Apache-2.0
#include "agent/api/query.h"

#include <algorithm>

#include <fmt/chrono.h>
#include <fmt/format.h>

#include "common/text.h"

namespace srv6::api {

Query::Query(std::string_view text, std::initializer_list<std::string_view> allowed) {
    for (const auto parameter : split(text, '&')) {
        const auto name = parameter.substr(0, parameter.find('='));
        if (parameter.empty())
            continue;
        if (std::ranges::count(allowed, name) == 0)
            throw Error(Error::Kind::usage,
                        fmt::format("the query parameter {} is not supported here{}{}", in_quotes(name),
                                    std::empty(allowed) ? "" : "; there are ", fmt::join(allowed, ", ")));
        const auto value = parameter.substr(std::min(name.size() + 1, parameter.size()));
        const bool is_new = values_.emplace(name, yang::percent_decode(value)).second;
        if (!is_new)
            throw Error(Error::Kind::usage, fmt::format("the query parameter '{}' is given twice", name));
    }
}

size_t Query::choice(const std::string& name, std::initializer_list<std::string_view> choices) const {
    const auto* found = values_.contains(name) ? std::ranges::find(choices, text(name)) : choices.begin();
    if (found == choices.end())
        throw Error(Error::Kind::usage,
                    fmt::format("'{}' must be one of {}", name, fmt::join(choices, ", ")));
    return found - choices.begin();
}

uint32_t Query::number(const std::string& name, uint32_t most) const {
    const uint32_t value = parse_number<uint32_t>(text(name)).value_or(0);
    if (values_.contains(name) && (value == 0 || value > most))
        throw Error(Error::Kind::usage, fmt::format("'{}' must be a number from 1 to {}", name, most));
    return value;
}

// With the time, since revisions count from 1 again after a reset.
std::string entity_tag(const store::Header& header) {
    return fmt::format("\"{}-{:x}\"", header.revision, header.time.time_since_epoch().count());
}

void add_validators(Response& response, const store::Header& header) {
    response.headers["ETag"] = entity_tag(header);
    response.headers["Last-Modified"] =
        fmt::format("{:%a, %d %b %Y %T} GMT", fmt::gmtime(std::chrono::system_clock::to_time_t(header.time)));
}

bool lists_tag(std::string_view list, std::string_view tag) {
    return std::ranges::any_of(split(list, ','), [&](std::string_view item) {
        item.remove_prefix(std::min(item.find_first_not_of(' '), item.size()));
        return item.substr(0, item.find(' ')) == tag;
    });
}

} // namespace srv6::api
