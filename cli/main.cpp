// SPDX-License-Identifier: Apache-2.0
#include <functional>
#include <iostream>

#include <CLI/CLI.hpp>

#include "cli/commands.h"
#include "common/error.h"
#include "common/manual.h"
#include "common/text.h"

namespace {

using namespace srv6::cli;

Format format_named(const std::string& name) {
    if (name == "json")
        return Format::json;
    if (name == "yaml")
        return Format::yaml;
    if (name == "github")
        return Format::github;
    return Format::table;
}

srv6::topology::PathRequest::Metric metric_named(const std::string& name) {
    using Metric = srv6::topology::PathRequest::Metric;
    if (name == "te")
        return Metric::te;
    if (name == "delay")
        return Metric::delay;
    return Metric::igp;
}

class CommandLine {
public:
    CommandLine() {
        app_.set_version_flag("--version", "srv6ctl " SRV6_VERSION);
        app_.add_option("--netns", options_.instance.netns, "Act on this named network namespace")
            ->type_name("NAME");
        app_.add_option("--state-dir", options_.instance.state_dir,
                        "The instance's folder: socket, config and pins")
            ->type_name("DIR");
        app_.add_option("-o,--output", format_, "How to print data")
            ->check(CLI::IsMember({"table", "json", "yaml", "github"}));
        app_.fallthrough()->require_subcommand(1);

        app_.footer("Exit codes: 0 done; 1 diff found a difference; 2 usage; 3 invalid config; 4 the host "
                    "cannot do it;\n5 failed, and the previous config is in force");
        srv6::offer_manuals(app_, "srv6d(8)");
        add_config_commands();
        add_offline_commands();
        add_topology_commands();
        add_packet_commands();
        add_probe_commands();
        add_state_commands();
    }

    int run(int argc, char** argv) {
        try {
            app_.parse(argc, argv);
        } catch (const CLI::ParseError& error) {
            if (error.get_exit_code() != 0)
                name_mistyped_command();
            return app_.exit(error) == 0 ? 0 : static_cast<int>(srv6::Error::Kind::usage);
        }
        options_.format = format_named(format_);
        try {
            return chosen_(options_);
        } catch (const srv6::yang::InvalidConfig& invalid) {
            print_invalid(invalid, options_.format);
            return srv6::exit_code(invalid);
        }
    }

private:
    using Command = std::function<int(const Options&)>;

    // CLI11 says only that a subcommand is required.
    void name_mistyped_command() const {
        const CLI::App* group = &app_;
        while (!group->get_subcommands().empty())
            group = group->get_subcommands().front();
        const auto words = app_.remaining(/*recurse=*/true);
        if (group->get_require_subcommand_min() == 0 || words.empty() || words.front().starts_with('-'))
            return;
        std::vector<std::string> names;
        for (const auto* command : group->get_subcommands([](const CLI::App*) { return true; }))
            names.push_back(command->get_name());
        throw srv6::Error(srv6::Error::Kind::usage,
                          "there is no command " + srv6::in_quotes(words.front()) + "; did you mean " +
                              srv6::in_quotes(srv6::nearest(words.front(), names)) + '?');
    }

    void add_config_commands() {
        auto& validating =
            add(app_, "validate", "Check configs or a fleet; needs no root and no kernel", validate);
        add_files(validating);
        add_fleet(validating)->expected(1);
        auto& diffing =
            add(app_, "diff",
                "Show what a config would change on this node, or compare two configs or fleets", diff);
        add_files(diffing);
        add_fleet(diffing);
        auto& applying = add(app_, "apply", "Make a config the whole of this node's, atomically", apply);
        add_file(applying)->required();
        applying
            .add_flag("--dry-run", options_.dry_run, "Show the change and check the host, but apply nothing")
            ->excludes(add_confirm_timeout(applying));
        auto& accelerating =
            add(app_, "accelerate", "Run the kernel's own seg6 routes in the dataplane, for these interfaces",
                accelerate);
        accelerating
            .add_option("interface", options_.interfaces, "Names or globs. What else the config has stays")
            ->type_name("NAME")
            ->required();
        accelerating.add_flag("--force", options_.bypasses_filters,
                              "Also take the packets that netfilter, IPsec, rp_filter or tc would see");
        add_confirm_timeout(accelerating);
        add(app_, "confirm", "Keep a change that was made with --confirm-timeout", confirm);
        add(app_, "history", "List the revisions of the config", history)
            .add_option("revision", options_.revision, "Show what this one changed");
        auto& rolling_back = add(app_, "rollback", "Apply an earlier revision", rollback);
        rolling_back.add_option("revision", options_.revision, "Without it, the one before the current");
        add_confirm_timeout(rolling_back);
        add(app_, "recover", "Replace a damaged stored config with the newest whole revision", recover);
        add(app_, "export", "Print the config in force", export_config)
            .add_option("--revision", options_.revision, "Print this one instead");
        auto& resetting = add(app_, "reset", "Remove every program, pin and mount, and the config", reset);
        resetting.add_flag("-y,--yes", options_.yes, "Do not ask");
        resetting.add_flag("--keep-config", options_.keep_config, "Leave the stored config and its history");
    }

    void add_offline_commands() {
        auto& drawing = add(app_, "graph", "Draw a fleet's nodes and chains", graph);
        add_fleet(drawing)->expected(1)->required();
        add_graph_format(drawing);
        add(app_, "init", "Print a starter config", init);
        add(app_, "schema", "Print the config's JSON Schema, for editors", schema);
        auto& importing =
            add(app_, "import", "Turn the seg6 and seg6local routes of 'ip -j route' into a config",
                import_config);
        importing
            .add_option("-f,--file", options_.files,
                        "The routes; without it, standard input, or this host's if that has none")
            ->type_name("PATH")
            ->expected(1);
        importing.add_option("--source-address", options_.source_address, "Of outer headers")
            ->type_name("ADDRESS");
    }

    void add_topology_commands() {
        auto& parent = *app_.add_subcommand("topology", "Look at a topology, and compute paths in it")
                            ->require_subcommand(1);
        const auto add_reading = [&](const char* name, const char* help,
                                     const Command& command) -> CLI::App& {
            auto& added = add(parent, name, help, command);
            add_fleet(added)->expected(1)->excludes(
                added
                    .add_option("-f,--file,path", options_.files,
                                "A document with /networks; without it or a fleet, this node's")
                    ->type_name("PATH")
                    ->expected(1));
            added.add_option("--network", options_.network, "Which of several")->type_name("ID");
            return added;
        };
        add_reading("show", "List its nodes and links", topology_show);
        add_graph_format(add_reading("graph", "Draw it", topology_graph));
        add_reading("export", "Print it as an ietf-network document", topology_export)
            .add_flag("--state", options_.as_state, "In the -state modules, for clients without NMDA");
        add_path_request(add_reading(
            "path", "Compute a path and its segment list; exits with 5 if there is none", topology_path));
    }

    void add_path_request(CLI::App& command) {
        auto& request = options_.path_query.request;
        const auto add_list = [&](const char* name, auto& list, const char* type, const char* help) {
            command.add_option(name, list, help)->type_name(type)->delimiter(',')->allow_extra_args(false);
        };
        command.add_option("--from", options_.path_query.source, "Where it starts")
            ->type_name("NODE")
            ->required();
        command.add_option("--to", request.destination, "Where it ends")->type_name("NODE")->required();
        command
            .add_option_function<std::string>(
                "--metric", [&request](const std::string& name) { request.metric = metric_named(name); },
                "What to keep low; without it, igp")
            ->check(CLI::IsMember({"igp", "te", "delay"}));
        command
            .add_option("--dataplane", options_.path_query.dataplane,
                        "Without it, srv6 if the destination has an End SID")
            ->check(CLI::IsMember({"srv6", "mpls"}));
        add_list("--via", request.services, "SERVICE,...", "Services to go through, in order");
        add_list("--avoid-node", request.avoided_routers, "NODE,...", "Keep off these nodes");
        command
            .add_option("--avoid-link", request.avoided_links,
                        "Keep off this link, both ways; may be repeated")
            ->type_name("LINK")
            ->allow_extra_args(false);
        add_list("--avoid-admin-group", request.avoided_groups, "BIT,...",
                 "Keep off links in these admin groups");
        add_list("--avoid-srlg", request.avoided_srlgs, "SRLG,...", "Keep off links in these risk groups");
        command.add_flag("--disjoint", options_.path_query.wants_pair, "Two paths that share no link");
        command.add_flag("--allow-ecmp", request.allows_ecmp,
                         "The list may spread flows over equally good paths");
        command.add_option("--msd", request.depth, "At most so many segments");
    }

    void add_graph_format(CLI::App& command) {
        command
            .add_option_function<std::string>(
                "--format",
                [this](const std::string& name) {
                    options_.graph_format =
                        name == "dot" ? srv6::Drawing::Format::dot : srv6::Drawing::Format::mermaid;
                },
                "Graphviz, the default, or Mermaid")
            ->check(CLI::IsMember({"dot", "mermaid"}));
    }

    void add_packet_commands() {
        auto& tracing = add(app_, "trace", "Follow live packets, a line for each", trace);
        add_input(tracing, "-i,--interface", "NAME", "Those that come in here");
        add_input(tracing, "--sid", "PREFIX", "Those with this outer destination");
        add_input(tracing, "--src,--source", "PREFIX", "Those from here, in the outer or the inner header");
        add_input(tracing, "--dst,--destination", "PREFIX", "Those to here, likewise");
        add_input(tracing, "--protocol", "PROTOCOL", "A number, or tcp, udp, sctp, icmp or icmpv6");
        add_input(tracing, "--port", "PORT", "At either end");
        add_input(tracing, "--reason", "REASON", "Those dropped for this reason");
        tracing.add_flag_callback(
            "--drops", [this] { options_.input["drops"] = "true"; }, "Those dropped for any reason");
        tracing.add_flag_callback(
            "--oam", [this] { options_.input["oam"] = "true"; }, "The copies that the O-flag asks for");
        tracing.add_option("-c,--count", options_.count, "End after so many");
        tracing.add_option("-w,--write", options_.capture_file, "Write pcapng too; - is standard output")
            ->type_name("PATH");

        auto& explaining =
            add(app_, "explain", "Say what a packet would do, without sending or counting it", explain);
        add_input(explaining, "-i,--interface", "NAME", "Where it comes in");
        add_input(explaining, "--vlan", "ID", "With this tag");
        add_input(explaining, "--dst,--destination", "ADDRESS",
                  "Of the packet, or of the inner one with --segments");
        add_input(explaining, "--src,--source", "ADDRESS", "Likewise");
        add_input(explaining, "--protocol", "PROTOCOL",
                  "A number, or tcp, udp (the default), sctp, icmp or icmpv6");
        add_input(explaining, "--sport,--source-port", "PORT", "Its source port");
        add_input(explaining, "--dport,--destination-port", "PORT", "Its destination port");
        add_input(explaining, "--dscp", "DSCP", "Its traffic class");
        add_input(explaining, "--ttl,--hop-limit", "HOPS", "Of the outermost header");
        add_input(explaining, "--size", "BYTES", "Of the IP packet, without outer headers");
        add_input(explaining, "--segments", "SID,...", "Put it in an outer header with this SRH");
        add_input(explaining, "--labels", "LABEL,...", "Put it under these labels");
        add_input(explaining, "--segments-left", "COUNT", "Without it, the first segment is active");
        add_input(explaining, "--outer-source", "ADDRESS", "Of that outer header");
        add_input(explaining, "--frame", "HEX", "A whole Ethernet frame, in place of a description");
    }

    void add_probe_commands() {
        auto& pinging = add(
            app_, "ping",
            "Send echo requests along a policy or a segment list; exits with 5 if none is answered", ping);
        auto& tracing = add(
            app_, "traceroute",
            "Find the hop or the service where a segment list breaks; exits with 5 if it does", traceroute);
        auto& probe = options_.probe;
        for (auto* command : {&pinging, &tracing}) {
            command
                ->add_option("destination", probe.destination,
                             "A host behind the last segment. Only probes to one go through the services")
                ->type_name("ADDRESS");
            auto* policy =
                command->add_option("--policy", options_.policy, "Along this policy's first active list")
                    ->type_name("NAME");
            command->add_option("--list", options_.list, "Or along this list of it")
                ->type_name("NAME")
                ->needs(policy);
            command->add_option("--segments", probe.segments, "Along these")
                ->type_name("SID,...")
                ->delimiter(',')
                ->allow_extra_args(false)
                ->excludes(policy);
            command->add_option("--src,--source", probe.source, "Of the packets to the destination")
                ->type_name("ADDRESS");
            command->add_option("--outer-source", probe.outer_source, "Of the outer header")
                ->type_name("ADDRESS");
            command
                ->add_option("--csid-block", probe.csid_block,
                             "Segments in it are uSID containers. A policy's compression gives it too")
                ->type_name("PREFIX");
            command->add_option("-W,--timeout", probe.patience_seconds, "For each answer")
                ->type_name("SECONDS")
                ->check(CLI::Range(0.01, 60.0).description(""));
            command->add_flag("--oam", probe.has_o_flag,
                              "Set the O-flag, so that each SID's node can trace the probes");
        }
        pinging.add_option("-c,--count", options_.count, "So many, and not 3");
        pinging.add_option("-i,--interval", options_.interval, "Between two")
            ->type_name("SECONDS")
            ->check(CLI::Range(0.01, 3600.0).description(""));
    }

    void add_state_commands() {
        add(app_, "status", "Show the daemon, the revision, drift, and the interfaces", status);
        add_file(add(app_, "doctor",
                     "Check the host against its config, or another; exits with 4 on an error", doctor));
        auto& topping = add(app_, "top", "Show live rates, the busiest first", top);
        topping.add_option("-d,--interval", options_.interval, "Between two displays")
            ->type_name("SECONDS")
            ->check(CLI::Range(0.05, 3600.0).description(""));
        topping.add_option("-c,--count", options_.count, "End after so many displays");
        topping.add_option("--rows", options_.rows, "Show at most so many");
        add(app_, "monitor", "Follow the daemon's notifications", monitor);
        add(app_, "metrics", "Print the Prometheus metrics", metrics);
        add(*app_.add_subcommand("clear", "Forget what was learned")->require_subcommand(1), "cache",
            "Empty the proxies' caches", clear_cache)
            .add_option("service", options_.service, "Only this service's");
        auto& show_command = *app_.add_subcommand("show", "Show operational state")->require_subcommand(1);
        for (const auto& view : views())
            add(show_command, view.name, view.help,
                [&view](const Options& options) { return show(options, view); });
        auto& isis_command = *show_command.add_subcommand("isis", "What IS-IS knows")->require_subcommand(1);
        for (const auto& view : isis_views())
            add(isis_command, view.name, view.help,
                [&view](const Options& options) { return show_isis(options, view); });
    }

    CLI::App& add(CLI::App& parent, const char* name, const char* help, const Command& command) {
        return *parent.add_subcommand(name, help)->callback([this, command] { chosen_ = command; });
    }

    // `names` has "path" in it if the paths may also stand alone.
    CLI::Option* add_files(CLI::App& command, const std::string& names = "-f,--file,path") {
        command.add_option("--node", options_.node, "The folder is a fleet, and this is the node")
            ->type_name("NAME");
        return command
            .add_option(names, options_.files, "YAML or JSON, or a folder of them; - reads standard input")
            ->type_name("PATH");
    }

    CLI::Option* add_file(CLI::App& command) { return add_files(command, "-f,--file")->expected(1); }

    CLI::Option* add_fleet(CLI::App& command) {
        return command
            .add_option("--fleet", options_.fleets, "A folder with common.yaml and nodes/NAME.yaml")
            ->type_name("DIR");
    }

    CLI::Option* add_confirm_timeout(CLI::App& command) {
        return command
            .add_option("--confirm-timeout", options_.confirm_timeout,
                        "Undo it unless it is confirmed in time: 90, 90s, 5m or 1h")
            ->type_name("TIME")
            ->check(CLI::Range(1U, UINT32_MAX).description(""))
            ->transform(
                CLI::AsNumberWithUnit(std::map<std::string, uint32_t>{{"s", 1}, {"m", 60}, {"h", 3600}})
                    .description(""));
    }

    // The last of the names is that of the leaf. The agent checks the value against the model.
    void add_input(CLI::App& command, const std::string& names, const char* type, const char* help) {
        constexpr std::string_view dashes = "--";
        const auto store = [this, leaf = names.substr(names.rfind(dashes) + dashes.size())](
                               const std::string& value) { options_.input[leaf] = value; };
        command.add_option_function<std::string>(names, store, help)->type_name(type);
    }

    CLI::App app_{"An eBPF/XDP runtime for SRv6 and service proxies.", "srv6ctl"};
    Options options_;
    std::string format_;
    Command chosen_;
};

} // namespace

int main(int argc, char** argv) try {
    const int code = CommandLine().run(argc, argv);
    if (!std::cout.flush())
        throw srv6::Error::system("write", "standard output", errno);
    return code;
} catch (const std::bad_alloc&) {
    std::cerr << "srv6ctl: out of memory; the config is too large for this process's limit\n";
    return static_cast<int>(srv6::Error::Kind::host_cannot);
} catch (const std::exception& error) {
    std::cerr << "srv6ctl: " << error.what() << '\n';
    return srv6::exit_code(error);
}
