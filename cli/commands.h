// SPDX-License-Identifier: Apache-2.0
// srv6ctl's commands and their arguments.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>

#include "agent/api/client.h"
#include "agent/api/probes.h"
#include "agent/offline/topologies.h"
#include "cli/output.h"
#include "common/drawing.h"
#include "yang/reader.h"

// Each command returns its exit code, or throws an Error.
namespace srv6::cli {

using api::Client;

// All commands' arguments. Each command reads those that it declares in main.cpp.
struct Options {
    api::Instance instance;
    Format format = Format::table;
    std::vector<std::string> files;
    std::vector<std::string> fleets;
    std::string node;
    Drawing::Format graph_format = Drawing::Format::dot;
    std::string source_address;
    std::string service;
    bool yes = false;
    bool keep_config = false;
    bool dry_run = false;
    std::vector<std::string> interfaces; // to accelerate
    bool bypasses_filters = false;
    uint32_t confirm_timeout = 0; // in seconds; 0 for none
    std::optional<uint32_t> revision;
    // For trace, explain and top. ping uses the count and the interval too.
    std::map<std::string, std::string> input; // leaves of the RPC's input
    std::string capture_file;
    size_t count = 0;    // 0 for no end, or for ping's default
    double interval = 1; // in seconds
    size_t rows = 20;
    // For ping and traceroute. The policy, or a list of it, stands in for the request's segments.
    api::ProbeRequest probe;
    std::string policy;
    std::string list;
    // For topology.
    std::string network;
    offline::PathQuery path_query;
    bool as_state = false;
};

// Reads and validates a config, and prints its warnings.
yang::Document read_valid(const std::string& path, const Options& options);

int validate(const Options& options);
int diff(const Options& options);
int diff_offline(const Options& options);
int graph(const Options& options);
int schema(const Options& options);
int init(const Options& options);
int import_config(const Options& options);
int topology_show(const Options& options);
int topology_graph(const Options& options);
int topology_path(const Options& options);
int topology_export(const Options& options);
int apply(const Options& options);
int accelerate(const Options& options);
int confirm(const Options& options);
int history(const Options& options);
int rollback(const Options& options);
int recover(const Options& options);
int export_config(const Options& options);
int reset(const Options& options);
int clear_cache(const Options& options);
int status(const Options& options);
int monitor(const Options& options);
int trace(const Options& options);
int explain(const Options& options);
int ping(const Options& options);
int traceroute(const Options& options);
int top(const Options& options);
int doctor(const Options& options);
int metrics(const Options& options);

// One of the things that `show` shows.
struct View {
    const char* name;
    const char* help;
    const char* path; // under segment-routing; null for the whole tree
    Json (*rows)(const Json& subtree);
};
std::span<const View> views();
int show(const Options& options, const View& view);
std::span<const View> isis_views();
int show_isis(const Options& options, const View& view);

} // namespace srv6::cli
