// SPDX-License-Identifier: Apache-2.0
#include <fstream>
#include <functional>
#include <iostream>

#include <fmt/core.h>

#include "common/text.h"
#include "tests/bench/parts.h"
#include "tests/bench/process.h"
#include "tests/bench/report.h"

namespace {

using namespace srv6::bench;

constexpr const char* usage =
    "usage: scripts/bench [--json] [--vpp DIR] [--chart=FILE.svg] [--page=FILE.md] [PART-OF-A-NAME]";

struct Arguments {
    Options options;
    bool json = false;
    std::string chart;
    std::string page;
};

struct Part {
    const char* title; // of its table, and of that table's section in docs/performance.md
    Form form;
    bool is_wanted;
    std::function<std::vector<Row>(const Options&)> measure;
};

// For what needs the tests' labs, which are in Python. A script prints rows, with tabs between their fields.
auto script(const std::string& command) {
    return [command](const Options& /*options*/) {
        const auto printed = output_of("PYTHONPATH=tests /usr/bin/python3 -B tests/bench/" + command);
        std::vector<Row> rows;
        for (const auto line : srv6::split(printed, '\n'))
            if (const auto fields = srv6::split(line, '\t'); fields.size() == 4)
                rows.push_back({std::string(fields[0]), std::stod(std::string(fields[1])),
                                std::stod(std::string(fields[2])), std::string(fields[3])});
        return rows;
    };
}

// A part that is always wanted picks its rows by their names.
std::vector<Part> parts_for(const std::string& wanted) {
    const auto wants = [&](std::string_view part) { return wanted.empty() || wanted == part; };
    const bool wants_million = wanted == "million";
    const bool names_million_sids = wanted.find("1,000,000 SIDs") != std::string::npos;
    return {
        // Scripts come first, since a rig leaves this process alone on one CPU.
        {"TCP", Form::ratio, wants("TCP"), script("bulk.py")},
        {"A cut link", Form::ratio, wants("IS-IS"), script("convergence.py")},
        {"Control plane", Form::budget, wants("control"), script("control.py")},
        {"Control plane", Form::budget, wants("control"), script("control.py 100000")},
        {"Managing a million SIDs", Form::budget, wants_million, script("control.py 1000000")},
        {"A busy daemon", Form::budget, wants("busy"), script("busy.py")},
        {"Many flows", Form::flows, true, measure_flows},
        {"Other shapes of table", Form::ratio, true, measure_table_shapes},
        {"Large tables", Form::ratio, true, measure_internet},
        {"Large tables", Form::ratio, true, measure_scale},
        {"Forwarding among a million SIDs", Form::ratio, wants_million || names_million_sids,
         measure_million_sids},
        {"The copy of the routes", Form::budget, true, measure_copying},
        {"The kernel's seg6 routes", Form::ratio, wants("follow"), measure_followed_packets},
        {"Following the kernel", Form::budget, wants("follow"), measure_followed_changes},
        {"Behaviors", Form::ratio, true, measure_programs},
        {"Proxies", Form::ratio, true, measure_proxies},
        {"Two cores", Form::ratio, wants("cores"), measure_cores},
        {"Across veth", Form::ratio, wants("veth"), measure_veth},
        {"Failures and paths", Form::budget, wants("Failover"), measure_failover},
        {"Failures and paths", Form::budget, wants("Path"), measure_paths},
    };
}

// Parts with one title share a table.
void measure(const Part& part, const Options& options, std::vector<Table>& tables) {
    const auto start = Clock::now();
    const auto rows = part.measure(options);
    if (rows.empty())
        return;
    std::cerr << fmt::format("bench: {}: {:.0f} s\n", part.title, ns_since(start) / 1e9);
    if (tables.empty() || tables.back().title != part.title)
        tables.push_back({part.title, part.form});
    append(tables.back().rows, rows);
}

Arguments parse(std::span<char*> words) {
    Arguments arguments;
    for (size_t i = 0; i < words.size(); i++) {
        const std::string word = words[i];
        const auto value = word.substr(word.find('=') + 1);
        if (word == "--json")
            arguments.json = true;
        else if (word == "--vpp" && i + 1 < words.size())
            arguments.options.vpp = words[++i];
        else if (word.starts_with("--vpp="))
            arguments.options.vpp = value;
        else if (word.starts_with("--chart="))
            arguments.chart = value;
        else if (word.starts_with("--page="))
            arguments.page = value;
        else
            arguments.options.wanted = word;
        require(!arguments.options.wanted.starts_with('-'), usage);
    }
    const srv6::Path vpp = arguments.options.vpp;
    require(vpp.empty() || (srv6::path_exists(vpp / "bin/vpp") && srv6::path_exists(vpp / "bin/vppctl")),
            vpp.native() + " does not have bin/vpp and bin/vppctl");
    require(arguments.page.empty() || srv6::path_exists(arguments.page),
            "there is no page " + arguments.page);
    return arguments;
}

void write_file(const std::string& path, const std::string& text) {
    require((std::ofstream(path) << text).flush().good(), "cannot write " + path);
}

} // namespace

int main(int argc, char** argv) try {
    const auto arguments = parse(std::span(argv + 1, argc - 1));
    std::vector<Table> tables;
    bool has_failed = false;
    for (const auto& part : parts_for(arguments.options.wanted)) {
        try {
            if (arguments.options.wanted == part.title)
                measure(part, {.vpp = arguments.options.vpp}, tables);
            else if (part.is_wanted)
                measure(part, arguments.options, tables);
        } catch (const std::exception& error) { // the other parts still count
            std::cerr << "bench: " << part.title << ": " << error.what() << '\n';
            has_failed = true;
        }
    }
    std::cout << (arguments.json ? json_of(tables) : markdown_of(tables));
    if (!arguments.chart.empty())
        write_file(arguments.chart, chart_of(tables));
    if (!arguments.page.empty())
        write_file(arguments.page, page_with(srv6::read_file(arguments.page).value_or(""), tables));
    return has_failed ? 1 : 0;
} catch (const std::exception& error) {
    std::cerr << "bench: " << error.what() << '\n';
    return 1;
}
