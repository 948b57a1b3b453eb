// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/report.h"

#include <array>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/text.h"

namespace srv6::bench {
namespace {

using Cells = std::vector<std::string>;

// As shares of the baseline.
constexpr auto targets = std::to_array<std::pair<std::string_view, double>>({
    {"End", 0.22},
    {"End.X", 0.22},
    {"uN", 0.22},
    {"Label swap", 0.22},
    {"End.DT4", 0.28},
    {"End.DT6", 0.28},
    {"End.DX4", 0.28},
    {"End.DX6", 0.28},
    {"End.DX2", 0.28},
    {"End.DX2V", 0.28},
    {"End.AS to service", 0.28},
    {"End.AS from service", 0.28},
    {"End.AD to service", 0.28},
    {"End.AD from service", 0.28},
    {"End.AM to service", 0.28},
    {"End.AM from service", 0.28},
    {"H.Encaps", 0.35},
    {"H.Encaps.Red", 0.35},
    {"End, 100,000 SIDs at random", 0.10},
    {"End.DT4, 100,000 routes at random", 1},
    {"H.Encaps, 100,000 rules at random", 1},
    {"Not ours, against the baseline of End", 0.08},
    {"End across veth, forced XDP", 0.25},
    {"End.DT46, Internet table, IPv4", 0.25},
    {"End.DT46, Internet table, IPv6", 0.25},
    {"8-way ECMP, geometric mean", 1.25},
    {"A default route and strays, geometric mean", 1.25},
    {"End.AD to service, 1,000 flows", 0.7},
    {"End.AD from service, 1,000 flows", 0.7},
    {"End.AD to service, 1,000,000 flows", 0.7},
    {"End.AD from service, 1,000,000 flows", 0.7},
});

// As shares of VPP.
constexpr double row_target = 0.75;
constexpr double mean_target = 0.4;

std::string amount(double value, const std::string& unit) {
    if (unit == "bytes")
        return fmt::format("{:.0f} MB", value / 1e6);
    return value >= 1e9   ? fmt::format("{:.1f} s", value / 1e9)
           : value >= 1e5 ? fmt::format("{:.1f} ms", value / 1e6)
                          : fmt::format("{:.1f} ns", value);
}

std::string bold_if(bool misses, const std::string& text) {
    return misses ? "**" + text + "**" : text;
}

std::string ratio(double value, std::optional<double> target = {}) {
    return bold_if(target && std::round(value * 100) > std::round(*target * 100),
                   fmt::format("{:.2f}", value));
}

Cells headings_of(const Table& table) {
    if (table.form == Form::budget)
        return {"Work", "Measured", "Target"};
    if (table.form == Form::ratio)
        return {"Work", "srv6ctl", "Baseline", "Ratio", "Target"};
    Cells cells{"Work", "srv6ctl", "One flow", "No daemon", "Baseline", "Of the baseline"};
    if (table.rows.front().vpp)
        cells.insert(cells.end(), {"VPP", "VPP, one flow", "Of VPP"});
    return cells;
}

Cells budget_cells(const Row& row) {
    return {row.name, bold_if(row.value > row.baseline, amount(row.value, row.unit)),
            amount(row.baseline, row.unit)};
}

Cells ratio_cells(const Row& row) {
    std::optional<double> target;
    for (const auto& [name, share] : targets)
        if (name == row.name)
            target = share;
    return {row.name, amount(row.value, row.unit), amount(row.baseline, row.unit),
            ratio(row.value / row.baseline, target), target ? ratio(*target) : ""};
}

Cells flow_cells(const Row& row) {
    const auto time = [&](std::optional<double> ns) { return amount(ns.value(), row.unit); };
    Cells cells{row.name,           time(row.value),
                time(row.one_flow), time(row.no_daemon),
                time(row.baseline), ratio(row.value / row.baseline)};
    if (row.vpp) {
        const double target = row.name.starts_with("Geometric mean") ? mean_target : row_target;
        cells.insert(cells.end(),
                     {time(row.vpp), time(row.vpp_one_flow), ratio(row.value / *row.vpp, target)});
    }
    return cells;
}

std::string markdown_table(const Table& table) {
    const auto line = [](const Cells& cells) { return "| " + join(cells, " | ") + " |\n"; };
    const Cells headings = headings_of(table);
    std::string text = line(headings) + "|---|";
    for (size_t i = 1; i < headings.size(); i++)
        text += "--:|";
    text += '\n';
    for (const auto& row : table.rows) {
        if (table.form == Form::flows)
            text += line(flow_cells(row));
        else
            text += line(table.form == Form::ratio ? ratio_cells(row) : budget_cells(row));
    }
    return text;
}

nlohmann::ordered_json json_of(const Row& row) {
    nlohmann::ordered_json object{{"name", row.name}};
    const auto put = [&](const std::string& key, std::optional<double> value) {
        if (value)
            object[key] = std::round(*value * 1000) / 1000;
    };
    put(row.unit, row.value);
    put("baseline_" + row.unit, row.baseline);
    put("ratio", row.value / row.baseline);
    put("one_flow_ns", row.one_flow);
    put("no_daemon_ns", row.no_daemon);
    put("vpp_ns", row.vpp);
    put("vpp_one_flow_ns", row.vpp_one_flow);
    if (row.vpp)
        put("vpp_ratio", row.value / *row.vpp);
    return object;
}

} // namespace

std::string json_of(const std::vector<Table>& tables) {
    auto list = nlohmann::ordered_json::array();
    for (const auto& table : tables)
        for (const auto& row : table.rows)
            list.push_back(json_of(row));
    return list.dump(2) + '\n';
}

std::string markdown_of(const std::vector<Table>& tables) {
    std::vector<std::string> sections;
    for (const auto& table : tables)
        sections.push_back(fmt::format("## {}\n\n{}", table.title, markdown_table(table)));
    return join(sections, "\n");
}

std::string page_with(std::string page, const std::vector<Table>& tables) {
    for (const auto& table : tables) {
        const size_t heading = page.find("# " + table.title + '\n');
        const size_t start = page.find("\n|", heading);
        require(start < page.find("\n#", heading), "the page has no table under " + in_quotes(table.title));
        const size_t end = std::min(page.find("\n\n", start), page.size() - 1);
        page.replace(start + 1, end - start, markdown_table(table));
    }
    return page;
}

} // namespace srv6::bench
