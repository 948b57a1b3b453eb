// SPDX-License-Identifier: Apache-2.0
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "cli/commands.h"
#include "cli/data_printer.h"
#include "cli/rows.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

Json destinations(const Json& forwarding) {
    auto ways = Json::array();
    for (const auto& [leaf, family] : {std::pair{"srv6ctl:lookup-table-ipv4", "IPv4"},
                                       {"srv6ctl:lookup-table-ipv6", "IPv6"},
                                       {"srv6ctl:lookup-table-l2", "L2"}})
        if (forwarding.contains(leaf))
            ways.push_back(fmt::format("{} table {}", family, text(forwarding[leaf])));
    if (forwarding.contains("srv6ctl:left-to-kernel"))
        ways.push_back("left to the kernel: " + text(forwarding["srv6ctl:left-to-kernel"]));
    if (forwarding.contains("srv6ctl:policy"))
        ways.push_back("policy " + text(forwarding["srv6ctl:policy"]));
    for (const auto& path : at(forwarding, {"paths", "path"})) {
        const auto& hop = at(path, {path.contains("l2") ? "l2" : "l3"});
        std::vector<std::string> words;
        for (const auto& segment : at(path, {"out-sid"}))
            words.push_back(text(address(segment["sid"])));
        for (const auto& label : at(path, {"out-label"}))
            words.push_back(identity(label["label"]));
        if (hop.contains("next-hop"))
            words.push_back((words.empty() ? "" : "via ") + text(hop["next-hop"]));
        if (hop.contains("interface"))
            words.push_back((words.empty() ? "" : "on ") + text(hop["interface"]));
        if (!path.value("srv6ctl:active", true))
            words.emplace_back("(idle)");
        ways.push_back(join(words, " "));
    }
    return ways;
}

Json sid_rows(const Json& local_sids) {
    auto rows = Json::array();
    for (const auto& sid : at(local_sids, {"local-sid"}))
        rows.push_back({{"sid", address(sid["sid"])},
                        {"behavior", identity(at(sid, {"end-behavior-type"}), "other")},
                        {"locator", at(sid, {"locator"})},
                        {"owner", identity(sid["owner"][0]["type"])},
                        {"installed", at(sid, {"forwarding", "is-installed"})},
                        {"packets", count(at(sid, {"counters", "cnt-1", "in-pkts"}))},
                        {"bytes", count(at(sid, {"counters", "cnt-1", "in-octets"}))},
                        {"to", destinations(sid["forwarding"])}});
    return rows;
}

Json label_rows(const Json& labels) {
    auto rows = Json::array();
    for (const auto& label : at(labels, {"label"})) {
        auto ways = Json::array();
        for (const auto& path : at(label, {"path"}))
            ways.push_back(fmt::format("{} via {} on {}",
                                       path.contains("out-label") ? "swap " + text(path["out-label"]) : "pop",
                                       text(path["next-hop"]), text(path["interface"])));
        rows.push_back({{"label", label["label"]},
                        {"type", label["type"]},
                        {"target", label["target"]},
                        {"action", label["action"]},
                        {"packets", count(label["packets"])},
                        {"bytes", count(label["octets"])},
                        {"to", ways}});
    }
    return rows;
}

Json locator_rows(const Json& locators) {
    auto rows = Json::array();
    for (const auto& locator : at(locators, {"locator"}))
        rows.push_back(
            {{"name", locator["name"]},
             {"prefix", text(locator["prefix"]["address"]) + "/" + text(locator["prefix"]["length"])},
             {"status", locator["operational-status"]},
             {"function-bits", locator.value("srv6ctl:function-length", 16)},
             {"static-sids", at(locator, {"ietf-srv6-static:static", "local-sids", "sid"}).size()},
             {"algorithm", at(locator, {"algorithm"})},
             {"anycast", locator.value("anycast", false)},
             {"address-conflict", locator["is-in-address-conflict"]}});
    return rows;
}

Json drop_rows(const Json& drops) {
    auto rows = Json::array();
    for (const auto& drop : at(drops, {"drop"}))
        rows.push_back({{"reason", drop["reason"]},
                        {"packets", count(drop["packets"])},
                        {"bytes", count(drop["octets"])},
                        {"description", drop["description"]}});
    return rows;
}

Json mac_rows(const Json& macs) {
    auto rows = Json::array();
    for (const auto& mac : at(macs, {"mac"})) {
        auto& row = rows.emplace_back();
        for (const auto* name : {"bridge", "address", "interface", "vlan", "peer", "age"})
            row[name] = at(mac, {name});
    }
    return rows;
}

Json capability_rows(const Json& capabilities) {
    auto rows = Json::array();
    for (const auto* kind : {"end-behavior", "headend-behavior", "security-rule", "counters"})
        for (const auto& entry : at(capabilities, {kind}))
            rows.push_back(
                {{"kind", kind}, {"name", identity(entry["type"])}, {"supported", entry["supported"]}});
    for (const auto& [name, depth] : capabilities["msd"].items())
        rows.push_back({{"kind", "msd"}, {"name", name}, {"supported", depth}});
    return rows;
}

constexpr auto view_table = std::to_array<View>({
    {"sids", "Local SIDs and their counters", "/ietf-srv6-base:srv6/local-sids", sid_rows},
    {"locators", "Locators", "/ietf-srv6-base:srv6/locators", locator_rows},
    {"labels", "The label table and its counters", "/ietf-segment-routing-mpls:sr-mpls/srv6ctl:labels",
     label_rows},
    {"services", "Service programs, their status and counters", "/srv6ctl:services", service_rows},
    {"instances", "Each instance of each service", "/srv6ctl:services", instance_rows},
    {"cache", "The outer headers that the proxies have learned", "/srv6ctl:caches", cache_rows},
    {"flows", "The flows in per-flow caches, up to 1,000 for each entry", "/srv6ctl:caches", flow_rows},
    {"policies", "Policies, a row for each segment list", "/srv6ctl:policies", policy_rows},
    {"macs", "What the bridges have learned", "/srv6ctl:layer2/macs", mac_rows},
    {"drops", "Dropped packets, by reason", "/srv6ctl:drops", drop_rows},
    {"capabilities", "What this node implements", "/ietf-srv6-base:srv6/node-capabilities", capability_rows},
    {"state", "The whole operational YANG tree", nullptr, nullptr},
});

} // namespace

Json policy_rows(const Json& policies) {
    auto rows = Json::array();
    for (const auto& policy : at(policies, {"policy"})) {
        for (const auto& list : policy["segment-list"]) {
            std::map<int, Json> by_index;
            for (const auto& segment : at(list, {"segments"}))
                by_index[segment["index"]] = address(segment["sid"]);
            for (const auto& label : at(list, {"labels"}))
                by_index[label["index"]] = identity(label["label"]);
            auto segments = at(list, {"computed"}).is_null()
                                ? Json::array()
                                : list["computed"].value("segment", Json::array());
            for (const auto& [index, sid] : by_index)
                segments.push_back(sid);
            rows.push_back({{"policy", policy["name"]},
                            {"behavior", identity(at(policy, {"headend-behavior"}), "H.Encaps")},
                            {"owner", "config"},
                            {"list", list["name"]},
                            {"preference", list.value("preference", 100U)},
                            {"weight", list.value("weight", 1U)},
                            {"active", list["active"]},
                            {"packets", count(list["packets"])},
                            {"bytes", count(list["octets"])},
                            {"segments", segments}});
        }
    }
    for (const auto& policy : at(policies, {"kernel-policy"}))
        rows.push_back({{"policy", policy["name"]},
                        {"behavior", policy["headend-behavior"]},
                        {"owner", "kernel"},
                        {"list", nullptr},
                        {"preference", nullptr},
                        {"weight", nullptr},
                        {"active", !policy.contains("left-to-kernel")},
                        {"packets", count(at(policy, {"packets"}))},
                        {"bytes", count(at(policy, {"octets"}))},
                        {"segments", policy.value("segment", Json::array())}});
    return rows;
}

std::span<const View> views() {
    return view_table;
}

int show(const Options& options, const View& view) {
    Client client(options.instance);
    if (view.path) {
        print_rows(view.rows(client.get_routing(view.path)), options.format,
                   fmt::format("there are no {}",
                               view.name == std::string_view("cache") ? "cache entries" : view.name));
        return 0;
    }
    constexpr auto about_the_server = std::to_array<std::string_view>(
        {"ietf-yang-library:yang-library", "ietf-yang-library:modules-state",
         "ietf-restconf-monitoring:restconf-state", "srv6ctl:history", "srv6ctl:drift"});
    print_datastore(client.send({"GET", std::string(api::data_root)}), options.format, about_the_server);
    return 0;
}

} // namespace srv6::cli
