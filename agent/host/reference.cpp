// SPDX-License-Identifier: Apache-2.0
// How the config names an interface.
#include <algorithm>
#include <fnmatch.h>

#include "agent/host/own_link.h"

namespace srv6::host {

bool is_glob(std::string_view reference) {
    return reference.find_first_of("*?[") != std::string_view::npos;
}

bool Link::answers_to(const std::string& reference) const {
    const bool wants_alias = reference.starts_with(alias_prefix);
    const char* pattern = reference.c_str() + (wants_alias ? alias_prefix.size() : 0);
    const auto matches = [&](const std::string& text) {
        return !text.empty() &&
               (text == pattern || (is_glob(pattern) && fnmatch(pattern, text.c_str(), 0) == 0));
    };
    if (!(is_ethernet || is_bare) || kind == "vrf" || is_own_link(name))
        return false;
    return matches(alias) ||
           (!wants_alias && (matches(name) || std::ranges::any_of(alternative_names, matches)));
}

const Link* Host::find(const std::string& reference) const {
    if (const auto link = links.find(reference); link != links.end())
        return &link->second;
    const Link* best = nullptr;
    for (const auto& [name, link] : links)
        if (link.answers_to(reference) &&
            (!best || std::tie(link.is_up, link.ifindex) > std::tie(best->is_up, best->ifindex)))
            best = &link;
    return best;
}

} // namespace srv6::host
