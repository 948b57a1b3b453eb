#pragma once

#include <span>
#include <string>

#include "agent/instance.h"
#include "cli/output.h"

// Each command returns its exit code, or throws an Error.
namespace srv6::cli {

struct Options {
    Instance instance;
    Format format = Format::table;
    std::string file;
    std::string service;
    bool yes = false;
};

int validate(const Options& options);
int diff(const Options& options);
int apply(const Options& options);
int export_config(const Options& options);
int reset(const Options& options);
int clear_cache(const Options& options);
int status(const Options& options);
int monitor(const Options& options);

// One of the things that `show` shows.
struct View {
    const char* name;
    const char* help;
    const char* path; // under segment-routing; null for the whole tree
    Json (*rows)(const Json& subtree);
};
std::span<const View> views();
int show(const Options& options, const View& view);

} // namespace srv6::cli
