#include <cmath>
#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "tests/bench/rig.h"

namespace {

using namespace srv6::bench;

void print_json(const std::vector<Row>& rows) {
    const auto rounded = [](double value) { return std::round(value * 1000) / 1000; };
    auto list = nlohmann::ordered_json::array();
    for (const auto& row : rows)
        list.push_back({{"name", row.name},
                        {"ns", rounded(row.ns)},
                        {"baseline_ns", rounded(row.baseline_ns)},
                        {"ratio", rounded(row.ns / row.baseline_ns)}});
    std::cout << list.dump(2) << '\n';
}

void print_table(const std::vector<Row>& rows) {
    std::cout << fmt::format("{:<58}{:>12}{:>13}{:>7}\n", "", "ns", "baseline ns", "ratio");
    for (const auto& row : rows)
        std::cout << fmt::format("{:<58}{:>12.1f}{:>13.1f}{:>7.2f}\n", row.name, row.ns, row.baseline_ns,
                                 row.ns / row.baseline_ns);
}

} // namespace

int main(int argc, char** argv) try {
    bool json = false;
    std::string wanted;
    for (const std::string_view argument : std::span(argv + 1, argc - 1)) {
        require(argument == "--json" || !argument.starts_with('-'),
                "usage: scripts/bench [--json] [PART-OF-A-NAME]");
        if (argument == "--json")
            json = true;
        else
            wanted = argument;
    }

    // First, since the rig leaves this process alone on one CPU.
    auto rows = wanted.empty() || wanted == "IS-IS" ? measure_convergence() : std::vector<Row>{};
    Rig rig;
    std::ranges::move(measure_programs(rig, wanted), std::back_inserter(rows));
    if (wanted.empty() || wanted == "veth")
        std::ranges::move(measure_veth(rig), std::back_inserter(rows));
    if (wanted.empty() || wanted == "Failover")
        std::ranges::move(measure_failover(rig), std::back_inserter(rows));
    if (wanted.empty() || wanted == "Path")
        std::ranges::move(measure_paths(), std::back_inserter(rows));
    // Last, since it leaves 1,000 interfaces behind.
    std::ranges::move(measure_proxies(rig, wanted), std::back_inserter(rows));
    json ? print_json(rows) : print_table(rows);
    return 0;
} catch (const std::exception& error) {
    std::cerr << "bench: " << error.what() << '\n';
    return 1;
}
