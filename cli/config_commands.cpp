// SPDX-License-Identifier: Apache-2.0
#include <iostream>
#include <thread>
#include <unistd.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/api/client.h"
#include "agent/offline/accelerate.h"
#include "agent/offline/files.h"
#include "agent/offline/validate.h"
#include "cli/changes.h"
#include "cli/commands.h"
#include "common/text.h"

namespace srv6::cli {
namespace {

void confirm_reset() {
    if (!isatty(STDIN_FILENO))
        throw Error(Error::Kind::usage, "reset stops all SRv6 forwarding and deletes the config; add --yes");
    std::cerr << "Stop all SRv6 forwarding and delete the config? [y/N] ";
    std::string answer;
    std::getline(std::cin, answer);
    if (answer != "y" && answer != "yes")
        throw Error(Error::Kind::usage, "nothing was reset");
}

void print_outcome(Client& client, const Options& options) {
    const auto status = client.get_routing("/srv6ctl:status");
    for (const auto& warning : at(status, {"warning"}))
        print_warning(text(warning));
    if (status.contains("source"))
        print_warning(fmt::format("srv6d follows {}, which replaces this when it changes or srv6d restarts",
                                  text(status["source"]["path"])));
    const auto entries = count(at(status, {"last-change", "entries-written"}));
    const auto links = count(at(status, {"last-change", "links-changed"}));
    if (is_data(options.format))
        print_data({{"entries-written", entries}, {"links-changed", links}}, options.format);
    else if (!status.contains("last-change")) // a daemon made it, and has ended
        std::cout << "applied\n";
    else if (entries + links == 0)
        std::cout << "applied: no change to the dataplane\n";
    else
        std::cout << fmt::format("applied: {} table entries written, {} links changed\n", entries, links);
}

// The change is made by now, so nothing here may end in the exit code that says that it was not.
void report_change(Client& client, const Options& options) {
    try {
        if (options.confirm_timeout > 0) {
            client.guard_deadline();
            std::cerr << fmt::format("this is undone in {} s, unless you run 'srv6ctl confirm'\n",
                                     options.confirm_timeout);
        }
        print_outcome(client, options);
    } catch (const std::exception& error) {
        print_warning(fmt::format("the change was made, but then: {}", error.what()));
    }
}

runtime::ChangeOptions change_options(const Options& options) {
    runtime::ChangeOptions change;
    if (options.confirm_timeout > 0)
        change.confirm_timeout = std::chrono::seconds(options.confirm_timeout);
    return change;
}

// Only a copy that is live knows of all that holds packets back. The change is made by now, so a failure is
// left for report_change() to tell.
void await_copy(Client& client) try {
    constexpr int most_tries = 50;
    for (int i = 0;
         i < most_tries && client.has_daemon() && !client.get_routing("/srv6ctl:status/route-copy/live"); i++)
        std::this_thread::sleep_for(std::chrono::milliseconds(200));
} catch (const Error&) {
    return;
}

yang::Document read_config(const std::string& path, const Options& options) {
    return yang::read_merged(yang::load_sources(offline::config_files(path, options.node)));
}

int dry_run(const Options& options) {
    auto document = read_valid(options.files[0], options);
    Client client(options.instance);
    const bool differs = print_changes(client.config(), document.tree, options.format);
    client.apply(std::move(document), {.is_dry_run = true});
    std::cerr << (differs ? "this host can do that; nothing was applied\n" : "no change\n");
    return 0;
}

} // namespace

yang::Document read_valid(const std::string& path, const Options& options) {
    auto document = read_config(path, options);
    for (const auto& warning : offline::validate(document))
        print_config_warning(document.sources.back().name, warning, options.format);
    return document;
}

int diff(const Options& options) {
    if (options.files.size() != 1 || !options.fleets.empty())
        return diff_offline(options);
    const auto document = read_valid(options.files[0], options);
    return print_changes(Client(options.instance).config(), document.tree, options.format) ? 1 : 0;
}

int apply(const Options& options) {
    if (options.dry_run)
        return dry_run(options);
    auto document = read_config(options.files[0], options);
    // Before the host is touched, so that a bad file is always exit code 3.
    offline::validate(document);
    Client client(options.instance);
    client.apply(std::move(document), change_options(options));
    report_change(client, options);
    return 0;
}

int accelerate(const Options& options) {
    Client client(options.instance);
    const auto config =
        offline::with_following(client.config(), options.interfaces, options.bypasses_filters);
    auto document = yang::read_document({"the config with these interfaces", config});
    offline::validate(document);
    client.apply(std::move(document), change_options(options));
    await_copy(client);
    report_change(client, options);
    return 0;
}

int confirm(const Options& options) {
    Client(options.instance).confirm();
    return 0;
}

int history(const Options& options) {
    Client client(options.instance);
    if (const auto revision = options.revision) {
        const auto after = client.config(*revision);
        const uint32_t previous = std::max(*revision, 1U) - 1;
        print_changes(client.config(previous), after, options.format);
        return 0;
    }
    const auto all = client.get("/srv6ctl:history");
    const auto pending =
        all.contains("unconfirmed") ? "unconfirmed until " + text(all["unconfirmed"]["deadline"]) : "current";
    auto rows = Json::array();
    for (const auto& each : at(all, {"revision"}))
        rows.push_back({{"revision", each["number"]},
                        {"time", each["time"]},
                        {"origin", each["origin"]},
                        {"state", each["number"] == all["current"] ? Json(pending) : Json()}});
    print_rows(rows, options.format, "no config has been applied");
    return 0;
}

int rollback(const Options& options) {
    Json input;
    if (options.revision)
        input["revision"] = *options.revision;
    if (options.confirm_timeout > 0)
        input["confirm-timeout"] = options.confirm_timeout;
    Client client(options.instance);
    client.rollback(input);
    report_change(client, options);
    return 0;
}

int recover(const Options& options) {
    const auto output = Client(options.instance).invoke("recover", {});
    if (is_data(options.format))
        print_data(output, options.format);
    else if (output["revision"] == 0)
        std::cout
            << "no revision is whole, so none is stored now; forwarding goes on, until you apply a config\n";
    else
        std::cout << fmt::format("recovered: the config of revision {} is in force\n",
                                 text(output["revision"]));
    return 0;
}

int export_config(const Options& options) {
    Client client(options.instance);
    print_data(options.revision ? Json::parse(client.config(*options.revision).to_json())
                                : client.get("?content=config"),
               options.format);
    return 0;
}

int reset(const Options& options) {
    if (!options.yes)
        confirm_reset();
    // A namespace that was deleted leaves its pins and its mount behind.
    Client(options.instance.or_its_remains()).reset({{"keep-config", options.keep_config}});
    return 0;
}

int clear_cache(const Options& options) {
    Client(options.instance)
        .invoke("clear-cache", options.service.empty() ? Json() : Json{{"service", options.service}});
    return 0;
}

} // namespace srv6::cli
