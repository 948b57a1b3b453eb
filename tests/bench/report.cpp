// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/report.h"

#include <algorithm>
#include <cmath>
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

namespace srv6::bench {
namespace {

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
    {"End across veth, XDP", 0.25},
});

std::string amount(double value, const std::string& unit) {
    if (unit == "bytes")
        return fmt::format("{:.0f} MB", value / 1e6);
    return value >= 1e9   ? fmt::format("{:.1f} s", value / 1e9)
           : value >= 1e5 ? fmt::format("{:.1f} ms", value / 1e6)
                          : fmt::format("{:.1f} ns", value);
}

} // namespace

void print_json(const std::vector<Row>& rows) {
    const auto rounded = [](double value) { return std::round(value * 1000) / 1000; };
    auto list = nlohmann::ordered_json::array();
    for (const auto& row : rows)
        list.push_back({{"name", row.name},
                        {row.unit, rounded(row.value)},
                        {"baseline_" + row.unit, rounded(row.baseline)},
                        {"ratio", rounded(row.value / row.baseline)}});
    std::cout << list.dump(2) << '\n';
}

void print_table(const std::vector<Row>& rows) {
    const auto line = [](std::string_view name, std::string_view value, std::string_view baseline,
                         std::string_view ratio, std::string_view target) {
        std::cout << fmt::format("| {:<58} | {:>9} | {:>9} | {:>5} | {:>6} |\n", name, value, baseline, ratio,
                                 target);
    };
    line("Work", "srv6ctl", "Baseline", "Ratio", "Target");
    line("---", "--:", "--:", "--:", "--:");
    for (const auto& row : rows) {
        const auto* const target =
            std::ranges::find(targets, row.name, [](const auto& each) { return each.first; });
        line(row.name, amount(row.value, row.unit), amount(row.baseline, row.unit),
             fmt::format("{:.2f}", row.value / row.baseline),
             target == targets.end() ? "" : fmt::format("{:.2f}", target->second));
    }
}

std::string chart_of(const std::vector<Row>& rows) {
    constexpr double left = 250;
    constexpr double whole = 400;
    constexpr int pitch = 20;
    std::string marks;
    int y = 10 + pitch;
    for (const auto& [name, target] : targets) {
        const auto row = std::ranges::find(rows, name, &Row::name);
        if (row == rows.end())
            continue;
        const double ratio = row->value / row->baseline;
        marks += fmt::format(
            R"(<text x="{0}" y="{1}" text-anchor="end">{2}</text><path d="M{3} {4}h{5}" stroke="#e6e6e6" stroke-width="14"/>)"
            R"(<path d="M{3} {4}h{6:.0f}" stroke="{7}" stroke-width="14"/><path d="M{8:.0f} {9}v18" stroke="#000"/><text x="{10}" y="{1}">{11:.2f}</text>)"
            "\n",
            left - 8, y + 13, name, left, y + 9, whole, std::min(ratio, 1.0) * whole,
            std::round(ratio * 100) > std::round(target * 100) ? "#d95f02" : "#1f77b4", left + target * whole,
            y, left + whole + 8, ratio);
        y += pitch;
    }
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="700" height="{}" font-family="sans-serif" font-size="12">)"
        "\n"
        R"(<rect width="100%" height="100%" fill="#fff"/><text x="{}" y="18">Time a packet, as a share of the baseline. The line is the target.</text>)"
        "\n{}</svg>\n",
        y + 10, left, marks);
}

} // namespace srv6::bench
