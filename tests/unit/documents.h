// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "agent/intent/read.h"

namespace srv6::test {

inline yang::Document document(std::string text, std::string name = "test.yaml") {
    return yang::read_document({std::move(name), std::move(text)});
}

inline intent::Intent intent_of(const std::string& text) {
    auto read = document(text);
    return intent::read_intent(read);
}

inline std::string json_of(const std::string& text) {
    auto read = document(text);
    read.throw_if_invalid();
    return read.tree.to_json();
}

// Each as "line:column cause; fix".
inline std::vector<std::string> errors_of(const std::string& text, const std::string& name = "test.yaml") {
    std::vector<std::string> errors;
    try {
        auto read = document(text, name);
        intent::read_intent(read);
    } catch (const yang::InvalidConfig& invalid) {
        for (const auto& found : invalid.diagnostics())
            errors.push_back(std::to_string(found.line) + ":" + std::to_string(found.column) + " " +
                             found.cause + "; " + found.fix);
    }
    return errors;
}

inline void expect_only_error(const std::string& text, const std::string& part) {
    EXPECT_THAT(errors_of(text), testing::ElementsAre(testing::HasSubstr(part))) << text;
}

// A config with one enabled locator. `fields` go into the locator.
inline std::string with_locator(const std::string& fields = "") {
    return "srv6: {enable: true, encapsulation: {source-address: '2001:db8::1'}, locators: {locator: [{name: "
           "main, "
           "enable: true, prefix: {address: 'fc00:0:1::', length: 48}, " +
           fields + "}]}}\n";
}

inline std::string with_sids(const std::string& sids) {
    return with_locator("static: {local-sids: {sid: [" + sids + "]}}");
}

inline std::string program(const std::string& name, const std::string& binding,
                           const std::string& proxy = "") {
    return "{name: " + name + ", sid-binding: {srv6: {" + binding +
           "}}, service-programming-info: {behaviour: dynamic-proxy, dataplane: srv6, service-name: " + name +
           ", service-type: dpi, service-variant: v, service-instance: 1, admin-status: up, sr-services: "
           "{service-proxy: {dynamic-proxy: {" +
           (proxy.empty() ? "out-interface-name: o, next-hop: '02:00:00:00:00:01', in-interface-name: " + name
                          : proxy) +
           "}}}}},";
}

inline std::string with_programs(const std::string& programs) {
    return "service-programming: {service-program: [" + programs + "]}\n";
}

} // namespace srv6::test
