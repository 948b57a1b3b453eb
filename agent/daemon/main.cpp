#include <iostream>

#include <CLI/CLI.hpp>

#include "agent/daemon/daemon.h"
#include "common/error.h"

int main(int argc, char** argv) try {
    srv6::daemon::Options options;
    CLI::App app("The srv6ctl agent: follows the kernel, and serves RESTCONF on a Unix socket.", "srv6d");
    app.set_version_flag("--version", "srv6d " SRV6_VERSION);
    app.add_option("--netns", options.instance.netns, "Act on this named network namespace")
        ->type_name("NAME");
    app.add_option("--state-dir", options.instance.state_dir, "The instance's folder")->type_name("DIR");
    app.add_option("-f,--file", options.config_path, "Apply this config at start")->type_name("PATH");
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : static_cast<int>(srv6::Error::Kind::usage);
    }
    srv6::daemon::run(options);
    return 0;
} catch (const std::exception& error) {
    std::cerr << "srv6d: " << error.what() << '\n';
    return srv6::exit_code(error);
}
