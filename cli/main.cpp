#include <functional>
#include <iostream>

#include <CLI/CLI.hpp>

#include "cli/commands.h"
#include "common/error.h"
#include "yang/diagnostics.h"

namespace {

using namespace srv6::cli;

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
            ->check(CLI::IsMember({"table", "json", "yaml"}));
        app_.fallthrough()->require_subcommand(1);

        add_file(add(app_, "validate", "Check a config; needs no root and no kernel", validate));
        add_file(
            add(app_, "diff", "Show what applying a config would change; exits with 1 if anything", diff));
        add_file(add(app_, "apply", "Make a config the whole of this node's, atomically", apply));
        add(app_, "export", "Print the config in force", export_config);
        add(app_, "status", "Show the daemon, the interfaces and their modes", status);
        add(app_, "monitor", "Follow the daemon's notifications", monitor);
        add(app_, "reset", "Remove every program, pin and mount, and the config", reset)
            .add_flag("-y,--yes", options_.yes, "Do not ask");
        add(*app_.add_subcommand("clear", "Forget what was learned")->require_subcommand(1), "cache",
            "Empty the proxies' caches", clear_cache)
            .add_option("service", options_.service, "Only this service's");
        auto& show_command = *app_.add_subcommand("show", "Show operational state")->require_subcommand(1);
        for (const auto& view : views())
            add(show_command, view.name, view.help,
                [&view](const Options& options) { return show(options, view); });
    }

    int run(int argc, char** argv) {
        try {
            app_.parse(argc, argv);
        } catch (const CLI::ParseError& error) {
            return app_.exit(error) == 0 ? 0 : static_cast<int>(srv6::Error::Kind::usage);
        }
        options_.format = format_ == "json" ? Format::json : format_ == "yaml" ? Format::yaml : Format::table;
        return chosen_(options_);
    }

private:
    using Command = std::function<int(const Options&)>;

    CLI::App& add(CLI::App& parent, const char* name, const char* help, const Command& command) {
        return *parent.add_subcommand(name, help)->callback([this, command] { chosen_ = command; });
    }

    void add_file(CLI::App& command) {
        command.add_option("-f,--file", options_.file, "YAML or JSON; - reads standard input")
            ->type_name("PATH")
            ->required();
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
} catch (const srv6::yang::InvalidConfig& error) {
    std::cerr << error.what() << '\n';
    return srv6::exit_code(error);
} catch (const std::exception& error) {
    std::cerr << "srv6ctl: " << error.what() << '\n';
    return srv6::exit_code(error);
}
