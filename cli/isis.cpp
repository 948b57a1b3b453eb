// SPDX-License-Identifier: Apache-2.0
#include <array>

#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "cli/commands.h"

namespace srv6::cli {
namespace {

Json neighbor_rows(const Json& isis) {
    auto rows = Json::array();
    for (const auto& interface : at(isis, {"interfaces", "interface"})) {
        for (const auto& adjacency : at(interface, {"adjacencies", "adjacency"})) {
            auto sids = Json::array();
            for (const auto& sid : at(adjacency, {"ietf-isis-srv6:end-x-sid"}))
                sids.push_back(sid["value"]);
            rows.push_back({{"interface", interface["name"]},
                            {"neighbor", adjacency["srv6ctl:hostname"]},
                            {"system-id", adjacency["neighbor-sysid"]},
                            {"level", adjacency["usage"]},
                            {"state", adjacency["state"]},
                            {"end-x-sids", sids},
                            {"addresses", at(adjacency, {"srv6ctl:address"})}});
        }
    }
    return rows;
}

Json lsp_row(const Json& level, const Json& lsp) {
    Json row{{"level", level},
             {"lsp", lsp["lsp-id"]},
             {"hostname", at(lsp, {"dynamic-hostname"})},
             {"sequence", lsp["sequence"]},
             {"lifetime", lsp["remaining-lifetime"]}};
    for (const auto* column : {"locators", "end-sids", "end-x-sids", "neighbors"})
        row[column] = Json::array();
    for (const auto& locator : at(lsp, {"ietf-isis-srv6:srv6-locators", "locator"})) {
        row["locators"].push_back(text(locator["locator"]) + '/' + text(locator["loc-size"]));
        for (const auto& sid : at(locator, {"srv6-end-sids", "end-sid"}))
            row["end-sids"].push_back(sid["sid"]);
    }
    for (const auto& neighbor : at(lsp, {"extended-is-neighbor", "neighbor"})) {
        row["neighbors"].push_back(neighbor["neighbor-id"]);
        for (const auto& sid : at(neighbor, {"ietf-isis-srv6:srv6-adjacency-sids", "end-x-sid"}))
            row["end-x-sids"].push_back(sid["sid"]);
    }
    return row;
}

Json database_rows(const Json& isis) {
    auto rows = Json::array();
    for (const auto& level : at(isis, {"database", "levels"}))
        for (const auto& lsp : at(level, {"lsp"}))
            rows.push_back(lsp_row(level["level"], lsp));
    return rows;
}

Json repair_rows(const Json& isis) {
    auto rows = Json::array();
    for (const auto& repair : at(isis, {"srv6ctl:repairs", "repair"}))
        rows.push_back({{"prefix", repair["prefix"]},
                        {"protects", at(repair, {"protects"})},
                        {"in-use", !repair.contains("protects")},
                        {"interface", repair["interface"]},
                        {"next-hop", repair["next-hop"]},
                        {"segments", repair.value("segment", Json::array())}});
    return rows;
}

constexpr auto isis_view_table = std::to_array<View>({
    {"neighbors", "Adjacencies and their End.X SIDs", nullptr, neighbor_rows},
    {"database", "LSPs, with their locators and SIDs", nullptr, database_rows},
    {"repairs", "TI-LFA and loop-free lists", nullptr, repair_rows},
});

} // namespace

std::span<const View> isis_views() {
    return isis_view_table;
}

int show_isis(const Options& options, const View& view) {
    const auto protocols = Client(options.instance).get("/ietf-routing:routing/control-plane-protocols");
    Json isis;
    for (const auto& protocol : at(protocols, {"control-plane-protocol"}))
        if (at(protocol, {"ietf-isis:isis"}).contains("srv6ctl:repairs"))
            isis = protocol["ietf-isis:isis"];
    if (const auto& problem = at(isis, {"srv6ctl:frr", "problem"}); !problem.is_null())
        print_warning(text(problem));
    print_rows(view.rows(isis), options.format, isis.is_null() ? "IS-IS is not enabled" : "there are none");
    return 0;
}

} // namespace srv6::cli
