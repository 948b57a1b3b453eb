#include <iostream>
#include <unistd.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/host/host.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "common/text.h"
#include "yang/diff.h"

namespace srv6::cli {
namespace {

using yang::Change;

yang::Document read_valid(const Options& options) {
    auto document = yang::read_document(yang::load_source(options.file));
    for (const auto& warning : Agent::validate(document))
        print_warning(warning);
    return document;
}

struct ChangeStyle {
    const char* name;
    char sign;
    Colour colour;
};

ChangeStyle style_of(const Change& change) {
    constexpr std::array<ChangeStyle, 3> styles{
        {{"added", '+', Colour::green}, {"removed", '-', Colour::red}, {"modified", '~', Colour::yellow}}};
    return styles.at(static_cast<size_t>(change.kind));
}

void print_change(const Change& change) {
    const auto style = style_of(change);
    const auto shown = [](const std::string& value) { return value.empty() ? "(none)" : printable(value); };
    std::cout << coloured(fmt::format("{} {}", style.sign,
                                      change.object.empty() ? "settings" : printable(change.object)),
                          style.colour)
              << '\n';
    for (const auto& leaf : change.leaves) {
        if (change.kind == Change::Kind::modified)
            std::cout << fmt::format("    {}: {} -> {}\n", leaf.name, shown(leaf.before), shown(leaf.after));
        else if (change.kind == Change::Kind::added)
            std::cout << fmt::format("    {}: {}\n", leaf.name, shown(leaf.after));
    }
}

Json change_data(const Change& change) {
    const auto value = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
    auto leaves = Json::array();
    for (const auto& leaf : change.leaves)
        leaves.push_back({{"name", leaf.name}, {"before", value(leaf.before)}, {"after", value(leaf.after)}});
    return {{"change", style_of(change).name},
            {"object", change.object},
            {"path", change.path},
            {"leaves", leaves}};
}

void confirm_reset() {
    if (!isatty(STDIN_FILENO))
        throw Error(Error::Kind::usage, "reset stops all SRv6 forwarding and deletes the config; add --yes");
    std::cerr << "Stop all SRv6 forwarding and delete the config? [y/N] ";
    std::string answer;
    std::getline(std::cin, answer);
    if (answer != "y" && answer != "yes")
        throw Error(Error::Kind::usage, "nothing was reset");
}

} // namespace

int validate(const Options& options) {
    const auto document = read_valid(options);
    if (options.format == Format::table)
        std::cout << document.source.name << " is valid\n";
    else
        print_data({{"file", document.source.name}, {"valid", true}}, options.format);
    return 0;
}

int diff(const Options& options) {
    const auto document = read_valid(options);
    const auto changes = yang::diff(Client(options.instance).config(), document.tree);
    auto data = Json::array();
    for (const auto& change : changes) {
        if (options.format == Format::table)
            print_change(change);
        else
            data.push_back(change_data(change));
    }
    if (options.format != Format::table)
        print_data(data, options.format);
    return changes.empty() ? 0 : 1;
}

int apply(const Options& options) {
    auto document = yang::read_document(yang::load_source(options.file));
    // Before the host is touched, so that a bad file is always exit code 3.
    Agent::validate(document);
    Client client(options.instance);
    client.apply(std::move(document));

    const auto status = client.get(std::string(segment_routing_path) + "/srv6ctl:status");
    for (const auto& warning : status.value("warning", Json::array()))
        print_warning(warning.get<std::string>());
    const auto change = status.value("last-change", Json::object());
    const auto entries = std::stoull(change.value("entries-written", "0"));
    const auto links = std::stoull(change.value("links-changed", "0"));
    if (options.format != Format::table)
        print_data({{"entries-written", entries}, {"links-changed", links}}, options.format);
    else if (entries + links == 0)
        std::cout << "applied: no change to the dataplane\n";
    else
        std::cout << fmt::format("applied: {} table entries written, {} links changed\n", entries, links);
    return 0;
}

int export_config(const Options& options) {
    print_data(Client(options.instance).get("?content=config"), options.format);
    return 0;
}

int reset(const Options& options) {
    if (!options.yes)
        confirm_reset();
    // A namespace that was deleted leaves its pins and its mount behind.
    auto instance = options.instance;
    if (!instance.netns.empty() && !host::namespace_exists(instance.netns))
        instance = {.state_dir = instance.folder()};
    Client(instance).invoke("reset", {});
    return 0;
}

int clear_cache(const Options& options) {
    Client(options.instance)
        .invoke("clear-cache", options.service.empty() ? Json() : Json{{"service", options.service}});
    return 0;
}

} // namespace srv6::cli
