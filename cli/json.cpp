// SPDX-License-Identifier: Apache-2.0
#include "cli/json.h"

#include <nlohmann/json.hpp>

#include "common/text.h"

namespace srv6::cli {

const Json& at(const Json& data, std::initializer_list<const char*> path) {
    static const Json nothing;
    const Json* found = &data;
    for (const char* name : path)
        found = found->contains(name) ? &(*found)[name] : &nothing;
    return *found;
}

uint64_t count(const Json& counter) {
    return counter.is_string() ? std::stoull(counter.get_ref<const std::string&>()) : 0;
}

std::string text(const Json& value, const char* fallback) {
    if (value.is_string())
        return value.get<std::string>();
    return value.is_null() ? fallback : value.dump();
}

std::string identity(const Json& value, const char* fallback) {
    return std::string(without_module(text(value, fallback)));
}

Json address(const Json& sid) {
    constexpr std::string_view host_length = "/128";
    if (sid.is_null())
        return sid;
    auto prefix = text(sid);
    if (prefix.ends_with(host_length))
        prefix.resize(prefix.size() - host_length.size());
    return prefix;
}

} // namespace srv6::cli
