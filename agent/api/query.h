// SPDX-License-Identifier: Apache-2.0
// A request's query parameters and entity tags.
#pragma once

#include <map>
#include <string>

#include "agent/api/restconf.h"
#include "yang/resource.h"

namespace srv6::api {

// A request's query parameters: RFC 8040 4.8. Its methods throw usage errors.
class Query {
public:
    Query(std::string_view text, std::initializer_list<std::string_view> allowed);

    // Empty if it is not given.
    std::string text(const std::string& name) const { return values_.contains(name) ? values_.at(name) : ""; }
    // The value's index among the choices; 0 if it is not given.
    size_t choice(const std::string& name, std::initializer_list<std::string_view> choices) const;
    // From 1 to `most`; 0 if it is not given.
    uint32_t number(const std::string& name, uint32_t most) const;

private:
    std::map<std::string, std::string> values_;
};

// The validators of the datastore, which serve for every resource in it: RFC 8040 3.4.1.
void add_validators(Response& response, const store::Header& header);
std::string entity_tag(const store::Header& header);
// Whether an If-Match or If-None-Match header names the tag.
bool lists_tag(std::string_view list, std::string_view tag);

} // namespace srv6::api
