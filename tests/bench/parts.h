// SPDX-License-Identifier: Apache-2.0
// The parts of the benchmark. Each builds what it measures, and gives the rows of one table.
#pragma once

#include "tests/bench/row.h"

namespace srv6::bench {

struct Options {
    std::string wanted; // a piece of a row's name, or empty for all
    std::string vpp;    // the folder of a build, or empty

    bool wants(std::string_view row) const { return row.find(wanted) != std::string::npos; }
};

std::vector<Row> measure_flows(const Options& options);
std::vector<Row> measure_table_shapes(const Options& options);
std::vector<Row> measure_internet(const Options& options);
std::vector<Row> measure_followed_packets(const Options& options);
std::vector<Row> measure_followed_changes(const Options& options);
std::vector<Row> measure_copying(const Options& options);
std::vector<Row> measure_programs(const Options& options);
std::vector<Row> measure_proxies(const Options& options);
std::vector<Row> measure_scale(const Options& options);
std::vector<Row> measure_million_sids(const Options& options);
std::vector<Row> measure_cores(const Options& options);
std::vector<Row> measure_veth(const Options& options);
std::vector<Row> measure_failover(const Options& options);
std::vector<Row> measure_paths(const Options& options);

} // namespace srv6::bench
