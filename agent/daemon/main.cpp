// SPDX-License-Identifier: Apache-2.0
#include <iostream>

#include <CLI/CLI.hpp>

#include "agent/daemon/daemon.h"
#include "common/error.h"
#include "common/log.h"
#include "common/manual.h"

int main(int argc, char** argv) try {
    srv6::daemon::Options options;
    CLI::App app("The srv6ctl agent: follows the kernel, and serves RESTCONF on a Unix socket.", "srv6d");
    app.set_version_flag("--version", "srv6d " SRV6_VERSION);
    app.add_option("--netns", options.instance.netns, "Act on this named network namespace")
        ->type_name("NAME");
    app.add_option("--state-dir", options.instance.state_dir, "The instance's folder")->type_name("DIR");
    app.add_option("-f,--file", options.config_path, "Follow this config: a file, or a folder of them")
        ->type_name("PATH");
    app.add_option("--node", options.node, "That folder is a fleet, and this is the node")
        ->type_name("NAME")
        ->needs("--file");
    app.add_option("--audit-interval", options.audit_seconds, "Look for drift this often; 0 never does")
        ->type_name("SECONDS")
        ->capture_default_str();
    app.add_option("--read-only-group", options.read_only_group,
                   "Let this group read through the Unix socket")
        ->type_name("GROUP");
    auto* listen = app.add_option("--listen", options.listen, "Serve RESTCONF over TLS too")
                       ->type_name("[ADDRESS]:PORT");
    for (auto* file :
         {app.add_option("--tls-cert", options.tls.certificate, "The server's certificate chain"),
          app.add_option("--tls-key", options.tls.key, "Its key"),
          app.add_option("--tls-client-ca", options.tls.client_ca,
                         "The CA whose clients may read and write")})
        listen->needs(file->type_name("PEM")->needs(listen));
    app.add_option("--max-body", options.max_body, "The largest request body")
        ->type_name("BYTES")
        ->check(CLI::Range(size_t{1}, srv6::yang::max_document_size).description(""))
        ->capture_default_str();
    app.add_option("--metrics-listen", options.metrics_listen,
                   "Serve /metrics, /healthz and /readyz over plain HTTP")
        ->type_name("[ADDRESS]:PORT");
    app.add_option("--max-series", options.max_series,
                   "How many SIDs, labels, services and lists get metrics of their own")
        ->type_name("COUNT")
        ->capture_default_str();
    std::string log_format = "text";
    std::string log_level = "info";
    app.add_option("--log-format", log_format, "Text is logfmt")->check(CLI::IsMember({"text", "json"}));
    app.add_option("--log-level", log_level, "Debug logs every request")
        ->check(CLI::IsMember({"debug", "info", "warning", "error"}));
    srv6::offer_manuals(app, "srv6ctl(8)");
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : static_cast<int>(srv6::Error::Kind::usage);
    }
    if (options.config_path == "-")
        throw srv6::Error(srv6::Error::Kind::usage,
                          "standard input cannot be followed; use 'srv6ctl apply -f -'");
    srv6::log::start(log_format == "json" ? srv6::log::Format::json : srv6::log::Format::text, log_level);
    srv6::daemon::run(options);
    return 0;
} catch (const std::exception& error) {
    std::cerr << "srv6d: " << error.what() << '\n';
    return srv6::exit_code(error);
}
