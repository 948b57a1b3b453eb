// SPDX-License-Identifier: Apache-2.0
// The rows with many flows as bars: srv6ctl, VPP if it ran, and the baseline.
#include <fmt/core.h>

#include "tests/bench/report.h"

namespace srv6::bench {
namespace {

constexpr int bars_left = 170;
constexpr int longest_bar = 400;
constexpr int bar_pitch = 14;
constexpr int row_gap = 10;

} // namespace

std::string chart_of(const std::vector<Table>& tables) {
    const auto table = std::ranges::find(tables, Form::flows, &Table::form);
    require(table != tables.end(), "the chart is of the rows with 65,536 flows, and none ran");
    double longest_ns = 0;
    for (const auto& row : table->rows)
        longest_ns = std::max({longest_ns, row.value, row.baseline, row.vpp.value_or(0)});

    std::string marks;
    int y = 40;
    const auto add_bar = [&](const char* name, double ns, const char* colour) {
        const double width = ns / longest_ns * longest_bar;
        marks += fmt::format(R"(<rect x="{}" y="{}" width="{:.0f}" height="12" fill="{}"/>)", bars_left, y,
                             width, colour);
        marks += fmt::format(R"(<text x="{:.0f}" y="{}">{:.0f} {}</text>)", bars_left + width + 6, y + 10, ns,
                             name);
        marks += '\n';
        y += bar_pitch;
    };
    for (const auto& row : table->rows) {
        marks += fmt::format(R"(<text x="{}" y="{}" text-anchor="end">{}</text>)", bars_left - 8, y + 10,
                             row.name.substr(0, row.name.find(',')));
        add_bar("srv6ctl", row.value, "#1f77b4");
        if (row.vpp)
            add_bar("VPP", *row.vpp, "#d95f02");
        add_bar("baseline", row.baseline, "#bbb");
        y += row_gap;
    }
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="700" height="{}" font-family="sans-serif" font-size="12">)"
        "\n"
        R"(<rect width="100%" height="100%" fill="#fff"/><text x="{}" y="22">Nanoseconds a packet, with 65,536 flows</text>)"
        "\n{}</svg>\n",
        y, bars_left, marks);
}

} // namespace srv6::bench
