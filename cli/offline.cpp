// SPDX-License-Identifier: Apache-2.0
// Commands for pipelines and editors. None needs root or a node.
#include <unistd.h>

#include <iostream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/offline/files.h"
#include "agent/offline/fleet.h"
#include "agent/offline/import.h"
#include "agent/offline/validate.h"
#include "cli/changes.h"
#include "cli/commands.h"
#include "common/embedded.h"
#include "common/text.h"
#include "yang/json_schema.h"

namespace srv6 {
std::span<const EmbeddedFile> embedded_starter();
} // namespace srv6

namespace srv6::cli {
namespace {

void validate_fleet(const Options& options, const std::string& folder) {
    offline::Fleet all(folder);
    all.check();
    auto names = Json::array();
    for (const auto& member : all.members) {
        names.push_back(member.name);
        for (const auto& warning : member.warnings)
            print_config_warning(member.document.sources.back().name, warning, options.format);
    }
    if (is_data(options.format))
        print_data({{"fleet", folder}, {"valid", true}, {"nodes", names}}, options.format);
    else
        std::cout << fmt::format("{} is valid: {} nodes, {} segment lists\n", printable(folder), names.size(),
                                 all.chains.size());
}

int diff_fleets(const Options& options, const std::string& old_folder, const std::string& new_folder) {
    const offline::Fleet before(old_folder);
    const offline::Fleet after(new_folder);
    return print_changes(offline::diff(before, after), options.format) ? 1 : 0;
}

offline::KernelRouting routing_to_import(const Options& options) {
    if (!options.files.empty())
        return offline::parse_routing(yang::load_source(options.files[0]));
    if (auto piped = isatty(STDIN_FILENO) ? yang::Source{} : yang::load_source("-"); !piped.text.empty())
        return offline::parse_routing(std::move(piped));
    std::cerr << "there is no input, so these are this host's routes\n";
    options.instance.enter();
    return offline::read_host_routing();
}

} // namespace

int validate(const Options& options) {
    if (options.files.empty() == options.fleets.empty())
        throw Error(Error::Kind::usage, "give configs with -f, or a fleet with --fleet");
    for (const auto& folder : options.fleets)
        validate_fleet(options, folder);
    std::list<offline::Member> files;
    for (const auto& file : options.files)
        files.push_back({file});
    offline::for_each_reporting(files, [&](const offline::Member& file) { read_valid(file.name, options); });
    for (const auto& file : options.files) {
        const auto name = file == "-" ? "<stdin>" : printable(file);
        if (is_data(options.format))
            print_data({{"file", name}, {"valid", true}}, options.format);
        else
            std::cout << name << " is valid\n";
    }
    return 0;
}

int diff_offline(const Options& options) {
    const auto& paths = options.fleets.empty() ? options.files : options.fleets;
    if (paths.size() != 2 || options.files.size() + options.fleets.size() != 2)
        throw Error(Error::Kind::usage,
                    "give one config to compare with the node's, or the old and the new config or fleet");
    if (options.node.empty() && (!options.fleets.empty() || std::ranges::any_of(paths, offline::is_fleet)))
        return diff_fleets(options, paths[0], paths[1]);
    const auto before = read_valid(paths[0], options);
    return print_changes(before.tree, read_valid(paths[1], options).tree, options.format) ? 1 : 0;
}

int graph(const Options& options) {
    std::cout << offline::draw(offline::Fleet(options.fleets.at(0))).text(options.graph_format, "fleet");
    return 0;
}

int schema(const Options&) {
    std::cout << yang::json_schema() << '\n';
    return 0;
}

int init(const Options&) {
    std::cout << embedded_starter().front().contents;
    return 0;
}

int import_config(const Options& options) {
    const auto imported = offline::import_routes(routing_to_import(options), options.source_address);
    if (imported.needs_source)
        throw Error(Error::Kind::usage, "these routes push outer headers; give their source with "
                                        "--source-address, as 'ip sr tunsrc show' has it");
    for (const auto& warning : imported.warnings)
        print_warning(warning);
    print_warning("routes do not tell the locators or the ingress interfaces; check both, since a locator "
                  "drops what is no SID. TTLs, flow labels and ICMP errors will be srv6ctl's; "
                  "'srv6ctl accelerate' keeps Linux's");
    print_data(imported.config, options.format);
    return 0;
}

} // namespace srv6::cli
