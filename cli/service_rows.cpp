// SPDX-License-Identifier: Apache-2.0
#include <nlohmann/json.hpp>

#include "cli/rows.h"

namespace srv6::cli {

Json service_rows(const Json& services) {
    auto rows = Json::array();
    for (const auto& service : at(services, {"service"})) {
        const auto& statistics = service["statistics"];
        rows.push_back({{"name", service["name"]},
                        {"sid", at(service, {service.contains("label") ? "label" : "sid"})},
                        {"behavior", identity(service["behaviour"])},
                        {"status", identity(service["oper-status"])},
                        {"in-packets", count(statistics["in-packet-count"])},
                        {"out-packets", count(statistics["out-packet-count"])},
                        {"in-drops", count(statistics["in-drop-packet-count"])},
                        {"out-drops", count(statistics["out-drop-packet-count"])},
                        {"bypassed", count(service["bypassed-packets"])}});
    }
    return rows;
}

Json instance_rows(const Json& services) {
    auto rows = Json::array();
    for (const auto& service : at(services, {"service"}))
        for (const auto& instance : service["instance"])
            rows.push_back({{"service", service["name"]},
                            {"id", instance["id"]},
                            {"out-interface", instance["out-interface-name"]},
                            {"in-interface", at(instance, {"in-interface-name"})},
                            {"status", instance["status"]},
                            {"in-packets", count(instance["in-packet-count"])}});
    return rows;
}

Json cache_rows(const Json& caches) {
    auto rows = Json::array();
    for (const auto& entry : at(caches, {"entry"})) {
        auto tlvs = Json::array();
        for (const auto& tlv : at(entry, {"srh", "tlv"}))
            tlvs.push_back(text(tlv["type"]) + "=" + text(tlv["value"]));
        rows.push_back(
            {{"service", entry["service"]},
             {"entry", entry["index"]},
             {"inner", identity(at(entry, {"inner-packet-type"}), "any")},
             {"flows", at(entry, {"flow-count"})},
             {"source", at(entry, {"source"})},
             {"destination", at(entry, {"destination"})},
             {"hop-limit", entry["hop-limit"]},
             {"class", entry["traffic-class"]},
             {"left", at(entry, {"srh", "segments-left"})},
             {"tag", at(entry, {"srh", "tag"})},
             {"segments", entry.contains("label") ? entry["label"] : at(entry, {"srh", "segment"})},
             {"tlvs", tlvs}});
    }
    return rows;
}

Json flow_rows(const Json& caches) {
    auto rows = Json::array();
    for (const auto& entry : at(caches, {"entry"})) {
        for (const auto& flow : at(entry, {"flow"})) {
            auto& row = rows.emplace_back(Json{{"service", entry["service"]}, {"entry", entry["index"]}});
            for (const auto* name :
                 {"vlan", "protocol", "source", "source-port", "destination", "destination-port", "idle"})
                row[name] = at(flow, {name});
        }
    }
    return rows;
}

} // namespace srv6::cli
