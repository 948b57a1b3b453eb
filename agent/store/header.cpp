// SPDX-License-Identifier: Apache-2.0
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/store/store.h"
#include "common/error.h"

namespace srv6::store {
namespace {

nlohmann::json to_json(const compile::Allocations& allocations) {
    auto services = nlohmann::json::object();
    for (const auto& [name, function] : allocations.services)
        services[name] = {{"locator", function.locator}, {"value", function.value}};
    return {{"services", services}, {"last", allocations.last}};
}

uint64_t whole_number(const nlohmann::json& value) {
    return value.get_ref<const nlohmann::json::number_unsigned_t&>();
}

compile::Allocations allocations_from(const nlohmann::json& data) {
    compile::Allocations allocations;
    for (const auto& [name, function] : data.at("services").items())
        allocations.services[name] = {function.at("locator"),
                                      static_cast<uint32_t>(whole_number(function.at("value")))};
    for (const auto& [locator, function] : data.at("last").items())
        allocations.last[locator] = whole_number(function);
    return allocations;
}

// In microseconds since 1970.
Time time_from(const nlohmann::json& value) {
    constexpr uint64_t year_9999 = 253'370'764'800'000'000;
    return Time(Time::duration(std::min(whole_number(value), year_9999)));
}

} // namespace

Damaged::Damaged(const Path& file, std::string_view cause)
    : Error(Kind::failed, fmt::format("cannot read {}: it is {}; {}", file.native(), cause,
                                      file.parent_path().filename() == "history"
                                          ? "the other revisions still serve"
                                          : "restore it, or run 'srv6ctl recover'")) {}

Header Header::parse(std::string_view line, const std::string& name) {
    try {
        const auto data = nlohmann::json::parse(line);
        if (const auto version = whole_number(data.at("format-version")); version > format_version)
            throw Error(
                Error::Kind::host_cannot,
                fmt::format("cannot read {}: it has format version {}, and this release knows {}; upgrade "
                            "srv6ctl, or run 'srv6ctl reset'",
                            name, version, format_version));
        Header header{.revision = static_cast<uint32_t>(whole_number(data.at("revision"))),
                      .time = time_from(data.at("time")),
                      .origin = data.at("origin"),
                      .allocations = allocations_from(data.at("allocations"))};
        if (const auto pending = data.find("unconfirmed"); pending != data.end())
            header.unconfirmed = {time_from(pending->at("deadline")),
                                  static_cast<uint32_t>(whole_number(pending->at("fallback")))};
        if (const auto base = data.find("base"); base != data.end()) {
            header.base = whole_number(base->at("revision"));
            header.base_time = time_from(base->at("time"));
        }
        return header;
    } catch (const nlohmann::json::exception& error) {
        throw Damaged(name, fmt::format("damaged in its first line (JSON error {})", error.id));
    }
}

std::string Header::text() const {
    nlohmann::json data{{"format-version", format_version},
                        {"revision", revision},
                        {"time", time.time_since_epoch().count()},
                        {"origin", origin},
                        {"allocations", to_json(allocations)}};
    if (base != 0)
        data["base"] = {{"revision", base}, {"time", base_time.time_since_epoch().count()}};
    if (unconfirmed)
        data["unconfirmed"] = {{"deadline", unconfirmed->deadline.time_since_epoch().count()},
                               {"fallback", unconfirmed->fallback}};
    return data.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/false, nlohmann::json::error_handler_t::replace);
}

} // namespace srv6::store
