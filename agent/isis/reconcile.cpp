// SPDX-License-Identifier: Apache-2.0
// Turns FRR's running config into the wanted one, line by line.
#include <algorithm>
#include <array>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/isis/frr_config.h"
#include "common/error.h"
#include "common/text.h"

namespace srv6::isis {
namespace {

// A line in a subsection is the subsection's line, a newline, and its own.
using Statements = std::vector<std::string>;

struct Kind {
    std::string_view start;
    bool is_replaced = true; // by another of its kind, with no need to remove it first
};

constexpr auto managed_kinds = std::to_array<Kind>({
    {"lsp-timers"},
    {"is-type"},
    {"area-password"},
    {"domain-password"},
    {.start = "net ", .is_replaced = false},
    {"set-overload-bit"},
    {"spf-delay-ietf init-delay 500 short-delay 500"},
    {"segment-routing on"},
    {"segment-routing global-block"},
    {"segment-routing node-msd"},
    {.start = "segment-routing prefix", .is_replaced = false},
    {.start = "segment-routing srv6\nlocator", .is_replaced = false},
    {"segment-routing srv6\ninterface"},
    {"isis network"},
    {"isis passive"},
    {"isis circuit-type"},
    {"isis password"},
    {"isis metric"},
    {"isis hello-interval"},
    {"isis hello-multiplier"},
    {"isis priority"},
});

std::map<std::string, Statements> sections_of(const std::string& running_config) {
    std::map<std::string, Statements> sections;
    std::string section;
    std::string subsection;
    for (const auto line : split(running_config, '\n')) {
        const size_t depth = line.find_first_not_of(' ');
        if (depth == 0) {
            section = line;
            sections.try_emplace(section);
        } else if (depth == 1) {
            subsection = line.substr(depth);
            sections[section].push_back(subsection);
        } else if (depth == 2) {
            sections[section].push_back(subsection + '\n' + std::string(line.substr(depth)));
        }
    }
    return sections;
}

// From the top each time, so that a failure leaves no command to land in the wrong section.
void give(Vty& vty, const std::string& statement) {
    vty.run("configure terminal");
    try {
        for (const auto line : split(statement, '\n'))
            vty.run(std::string(line));
    } catch (const Error&) {
        if (vty.is_open())
            vty.run("end");
        throw;
    }
    vty.run("end");
}

// The "no" goes before the statement's own line, after that of any subsection.
std::string negated(const std::string& statement) {
    const size_t newline = statement.find('\n');
    const size_t own_line = newline == std::string::npos ? 0 : newline + 1;
    return statement.substr(0, own_line) + "no " + statement.substr(own_line);
}

bool needs_removing(const std::string& line, const Statements& wanted) {
    const auto* kind =
        std::ranges::find_if(managed_kinds, [&](const Kind& each) { return line.starts_with(each.start); });
    if (kind == managed_kinds.end() || std::ranges::count(wanted, line) > 0)
        return false;
    const auto is_of_kind = [&](const std::string& each) { return each.starts_with(kind->start); };
    return !kind->is_replaced || std::ranges::none_of(wanted, is_of_kind);
}

void reconcile_section(Vty& vty, const std::string& section, const Statements& present,
                       const Statements& wanted) {
    for (auto line = present.rbegin(); line != present.rend(); ++line)
        if (needs_removing(*line, wanted))
            give(vty, section + '\n' + negated(*line));
    for (const auto& line : wanted)
        if (std::ranges::count(present, line) == 0)
            give(vty, fmt::format("{}\n{}", section, line));
}

constexpr std::string_view interface = "interface ";

// FRR keeps an interface's lines even when their instance goes.
void leave_interfaces(Vty& isisd, const std::map<std::string, Statements>& present, const std::string& router,
                      const FrrConfig& kept) {
    for (const auto& [section, lines] : present) {
        if (!section.starts_with(interface) ||
            kept.interface_lines.contains(section.substr(interface.size())))
            continue;
        for (const auto* family : {"ip", "ipv6"}) {
            const auto line = fmt::format("{} {}", family, router);
            if (std::ranges::count(lines, line) > 0)
                give(isisd, fmt::format("{}\nno {}", section, line));
        }
    }
}

bool is_as_wanted(const nlohmann::json& present, const FrrConfig::Locator& locator) {
    return present.value("prefix", "") == locator.prefix.text() &&
           present.value("blockBitsLength", 0U) == locator.block_length &&
           present.value("functionBitsLength", 0U) == locator.function_length &&
           (present.value("behavior", "") == "usid") == locator.is_usid;
}

void reconcile_locator(Vty& zebra, const std::optional<FrrConfig::Locator>& wanted, Owned& owned) {
    const std::string locators = "segment-routing\nsrv6\nlocators\n";
    if (!wanted && owned.locator.empty())
        return;
    bool is_there = false;
    const auto reply = nlohmann::json::parse(zebra.run("show segment-routing srv6 locator json"));
    for (const auto& present : reply.value("locators", nlohmann::json::array())) {
        const auto name = present.value("name", "");
        const bool is_named = wanted && name == wanted->name;
        if (is_named && is_as_wanted(present, *wanted))
            is_there = true;
        else if (name == owned.locator && intent::is_frr_word(name))
            give(zebra, fmt::format("{}no locator {}", locators, name));
        else if (is_named)
            throw Error(
                Error::Kind::host_cannot,
                fmt::format("FRR has another locator named {}, which srv6ctl did not create; rename one",
                            in_quotes(name)));
    }
    if (wanted && !is_there) {
        owned.locator = wanted->name;
        give(zebra, fmt::format("{}locator {}\n{}prefix {} block-len {} node-len {} func-bits {}", locators,
                                wanted->name, wanted->is_usid ? "behavior usid\n" : "", wanted->prefix.text(),
                                wanted->block_length, wanted->prefix.length - wanted->block_length,
                                wanted->function_length));
    } else if (!wanted || owned.locator != wanted->name) {
        owned.locator.clear(); // none is wanted, or someone else created the one that is there
    }
}

} // namespace

void reconcile(Vty& zebra, Vty& isisd, const FrrConfig& wanted, Owned& owned) {
    auto present = sections_of(isisd.run("show running-config"));
    if (!owned.instance.empty() && owned.instance != wanted.instance) {
        leave_interfaces(isisd, present, "router isis " + owned.instance, {});
        if (present.contains("router isis " + owned.instance))
            give(isisd, "no router isis " + owned.instance);
        owned.instance.clear();
        present = sections_of(isisd.run("show running-config"));
    }
    reconcile_locator(zebra, wanted.locator, owned);
    if (wanted.instance.empty())
        return;
    const auto router = "router isis " + wanted.instance;
    if (!present.contains(router))
        owned.instance = wanted.instance;
    reconcile_section(isisd, router, present[router], wanted.router_lines);

    if (owned.instance == wanted.instance)
        leave_interfaces(isisd, present, router, wanted);
    for (const auto& [name, lines] : wanted.interface_lines) {
        const auto section = std::string(interface) + name;
        if (std::ranges::any_of(present[section], [&](const std::string& line) {
                return line.find(" router isis ") != std::string::npos && !line.ends_with(' ' + router);
            }))
            throw Error(Error::Kind::host_cannot,
                        fmt::format("{} belongs to another IS-IS instance in FRR", name));
        reconcile_section(isisd, section, present[section], lines);
    }
}

} // namespace srv6::isis
