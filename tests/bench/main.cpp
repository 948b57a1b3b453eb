// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <fstream>
#include <iostream>

#include "common/text.h"
#include "tests/bench/report.h"

namespace {

using namespace srv6::bench;

// For what needs the tests' labs, which are in Python. A script prints rows, with tabs between their fields.
std::vector<Row> measure_by_script(const std::string& command) {
    FILE* pipe = popen(("PYTHONPATH=tests /usr/bin/python3 -B tests/bench/" + command).c_str(), "r");
    require(pipe != nullptr, "cannot start " + command);
    const auto printed = srv6::read_all(fileno(pipe), command);
    require(pclose(pipe) == 0, command + " failed");
    std::vector<Row> rows;
    for (const auto line : srv6::split(printed, '\n'))
        if (const auto fields = srv6::split(line, '\t'); fields.size() == 4)
            rows.push_back({std::string(fields[0]), std::stod(std::string(fields[1])),
                            std::stod(std::string(fields[2])), std::string(fields[3])});
    return rows;
}

std::vector<Row> measure_all(const std::string& wanted) {
    const auto wants = [&](std::string_view part) { return wanted.empty() || wanted == part; };
    const auto add = [](std::vector<Row>& rows, std::vector<Row> more) {
        std::ranges::move(more, std::back_inserter(rows));
    };
    // First, since the rig leaves this process alone on one CPU.
    std::vector<Row> scripted;
    for (const auto& [part, command] : {std::pair{"TCP", "bulk.py"},
                                        {"IS-IS", "convergence.py"},
                                        {"control", "control.py"},
                                        {"control", "control.py 100000"}})
        if (wants(part))
            add(scripted, measure_by_script(command));
    if (wanted == "million")
        return measure_by_script("control.py 1000000");

    Rig rig;
    auto rows = measure_programs(rig, wanted);
    if (wants("veth"))
        add(rows, measure_veth(rig));
    if (wants("Failover"))
        add(rows, measure_failover(rig));
    if (wants("Path"))
        add(rows, measure_paths());
    // Last, since they leave interfaces and routes behind.
    add(rows, measure_proxies(rig, wanted));
    add(rows, measure_scale(rig, wanted));
    add(rows, std::move(scripted));
    return rows;
}

} // namespace

int main(int argc, char** argv) try {
    constexpr std::string_view chart_option = "--chart=";
    bool json = false;
    std::string chart;
    std::string wanted;
    for (const std::string_view argument : std::span(argv + 1, argc - 1)) {
        if (argument == "--json")
            json = true;
        else if (argument.starts_with(chart_option))
            chart = argument.substr(chart_option.size());
        else
            wanted = argument;
        require(!wanted.starts_with('-'),
                "usage: scripts/bench [--json] [--chart=FILE.svg] [PART-OF-A-NAME]");
    }
    const auto rows = measure_all(wanted);
    json ? print_json(rows) : print_table(rows);
    if (!chart.empty())
        require((std::ofstream(chart) << chart_of(rows)).flush().good(), "cannot write " + chart);
    return 0;
} catch (const std::exception& error) {
    std::cerr << "bench: " << error.what() << '\n';
    return 1;
}
