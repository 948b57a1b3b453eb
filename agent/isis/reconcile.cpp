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
    bool is_single = true;   // a section has only one
};

constexpr auto managed_kinds = std::to_array<Kind>({
    {"lsp-timers"},
    {"is-type"},
    {"area-password"},
    {"domain-password"},
    {.start = "net ", .is_replaced = false, .is_single = false},
    {.start = "set-overload-bit", .is_single = false},
    {"spf-delay-ietf"},
    {"segment-routing on"},
    {"segment-routing global-block"},
    {"segment-routing node-msd"},
    {.start = "segment-routing prefix", .is_replaced = false, .is_single = false},
    {.start = "segment-routing srv6\nlocator", .is_replaced = false},
    {"segment-routing srv6\ninterface"},
    {"segment-routing srv6\nnode-msd\nmax-segs-left"},
    {"segment-routing srv6\nnode-msd\nmax-end-pop"},
    {"segment-routing srv6\nnode-msd\nmax-h-encaps"},
    {"segment-routing srv6\nnode-msd\nmax-end-d"},
    {.start = "ip router isis", .is_replaced = false},
    {.start = "ipv6 router isis", .is_replaced = false},
    {"isis network"},
    {"isis passive"},
    {"isis circuit-type"},
    {"isis password"},
    {"isis metric"},
    {"isis hello-interval"},
    {"isis hello-multiplier"},
    {"isis priority"},
});

using Sections = std::map<std::string, Statements>;

Sections sections_of(const std::string& running_config) {
    Sections sections;
    std::vector<std::string> headings; // the last line at each depth
    for (const auto line : split(running_config, '\n')) {
        const size_t depth = line.find_first_not_of(' ');
        if (depth > headings.size())
            continue;
        headings.resize(depth);
        headings.emplace_back(line.substr(depth));
        auto& statements = sections[headings.front()];
        if (depth > 0)
            statements.push_back(join(std::span(headings).subspan(1), "\n"));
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
    const size_t newline = statement.rfind('\n');
    const size_t own_line = newline == std::string::npos ? 0 : newline + 1;
    return statement.substr(0, own_line) + "no " + statement.substr(own_line);
}

const Kind* kind_of(const std::string& line) {
    const auto* kind =
        std::ranges::find_if(managed_kinds, [&](const Kind& each) { return line.starts_with(each.start); });
    return kind == managed_kinds.end() ? nullptr : kind;
}

bool is_replaced_by_one_of(const std::string& line, const Statements& wanted) {
    const auto* kind = kind_of(line);
    return kind && kind->is_replaced &&
           std::ranges::any_of(wanted, [&](const auto& each) { return kind_of(each) == kind; });
}

// It only opens or closes a subsection.
bool is_heading(const std::string& line) {
    return line == "segment-routing srv6" || line.ends_with("\nnode-msd") || line.ends_with("exit");
}

constexpr std::string_view interface = "interface ";

class Reconciler {
public:
    Reconciler(Vty& isisd, Owned& owned) : isisd_(isisd), owned_(owned) { read(); }

    void read() {
        present_ = sections_of(isisd_.run("show running-config"));
        if (!owned_.statements)
            adopt_unrecorded();
        std::erase_if(*owned_.statements, [&](const std::string& statement) {
            const size_t newline = statement.find('\n');
            const auto section = present_.find(statement.substr(0, newline));
            return section == present_.end() ||
                   std::ranges::count(section->second, statement.substr(newline + 1)) == 0;
        });
    }

    // FRR keeps an interface's lines even when their instance goes, so those go first.
    void remove_instance() {
        const auto router = "router isis " + owned_.instance;
        const auto is_removable = [&](const std::string& line) {
            return is_heading(line) || is_ours(router, line);
        };
        for (const auto& [section, lines] : present_)
            if (section != router)
                remove_unwanted(section, {});
        if (!std::ranges::all_of(present_[router], is_removable))
            remove_unwanted(router, {});
        else if (!present_[router].empty())
            give(isisd_, "no " + router);
        owned_.instance.clear();
        read();
    }

    void remove_unwanted(const Sections& wanted) {
        for (const auto& [section, lines] : present_)
            remove_unwanted(section, wanted.contains(section) ? wanted.at(section) : Statements());
    }

    void add_missing(const std::string& section, const Statements& wanted) {
        for (const auto& line : wanted) {
            const auto statement = section + '\n' + line;
            if (std::ranges::count(present_[section], line) > 0) {
                if (!is_ours(section, line))
                    owned_.others.insert(statement);
            } else if (!has_foreign_rival(section, line)) {
                give(isisd_, statement);
                if (!owned_.others.contains(statement))
                    owned_.statements->insert(statement);
            } else if (!line.starts_with("lsp-timers")) { // which no config asks for
                overruled_.push_back(fmt::format("FRR keeps its own '{}' under {}, in place of the config's",
                                                 split(kind_of(line)->start, '\n').back(),
                                                 in_quotes(section)));
            }
        }
    }

    const Sections& present() const { return present_; }
    const std::vector<std::string>& overruled() const { return overruled_; }

private:
    bool is_ours(const std::string& section, const std::string& line) const {
        return owned_.statements->contains(section + '\n' + line);
    }

    bool has_foreign_rival(const std::string& section, const std::string& line) {
        // An instance with no such line is in both levels, and to leave one would end its adjacencies there.
        if (line.starts_with("is-type") && owned_.others.contains(section) &&
            !owned_.others.contains(section + '\n' + line))
            return true;
        const auto* kind = kind_of(line);
        return kind && kind->is_single &&
               std::ranges::any_of(present_[section], [&](const std::string& each) {
                   return kind_of(each) == kind && !is_ours(section, each);
               });
    }

    void remove_unwanted(const std::string& section, const Statements& wanted) {
        const auto& lines = present_[section];
        const bool has_others_settings = std::ranges::any_of(lines, [&](const std::string& line) {
            return line.starts_with("isis ") && !is_ours(section, line);
        });
        const bool is_enabled_by_another = std::ranges::any_of(lines, [&](const std::string& line) {
            return line.starts_with("ip router isis") && !is_ours(section, line);
        });
        for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
            if (!is_ours(section, *line) || std::ranges::count(wanted, *line) > 0 ||
                is_replaced_by_one_of(*line, wanted))
                continue;
            // FRR drops all of an interface's settings with the line that enables it.
            if (has_others_settings && !is_enabled_by_another && line->starts_with("ipv6 router isis"))
                overruled_.push_back(fmt::format(
                    "FRR keeps IS-IS on {}, which has lines that srv6ctl did not write", in_quotes(section)));
            else
                give(isisd_, section + '\n' + negated(*line));
        }
    }

    // A release that kept no record replaced every such line of an instance that it had created.
    void adopt_unrecorded() {
        owned_.statements.emplace();
        const auto router = "router isis " + owned_.instance;
        for (const auto& [section, lines] : present_)
            for (const auto& line : lines)
                if (kind_of(line) && (section == router || std::ranges::count(lines, "ipv6 " + router) > 0))
                    owned_.statements->insert(section + '\n' + line);
    }

    Vty& isisd_;
    Owned& owned_;
    Sections present_;
    std::vector<std::string> overruled_;
};

// Before anything is written.
void refuse_taken_interfaces(const Sections& present, const FrrConfig& wanted, const Owned& owned) {
    for (const auto& [name, lines] : wanted.interface_lines) {
        const auto section = present.find(std::string(interface) + name);
        if (section == present.end())
            continue;
        for (const auto& line : section->second)
            if (line.find(" router isis ") != std::string::npos &&
                !line.ends_with(" router isis " + wanted.instance) &&
                !owned.statements->contains(section->first + '\n' + line))
                throw Error(Error::Kind::host_cannot,
                            fmt::format("{} belongs to another IS-IS instance in FRR", name));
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
        if (name == owned.locator && !owned.locator_prefix.empty() &&
            present.value("prefix", "") != owned.locator_prefix)
            owned.locator.clear(); // another has been put in its place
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
        owned.locator_prefix = wanted->prefix.text();
        give(zebra, fmt::format("{}locator {}\n{}prefix {} block-len {} node-len {} func-bits {}", locators,
                                wanted->name, wanted->is_usid ? "behavior usid\n" : "", wanted->prefix.text(),
                                wanted->block_length, wanted->prefix.length - wanted->block_length,
                                wanted->function_length));
    } else if (!wanted || owned.locator != wanted->name) {
        owned.locator.clear(); // none is wanted, or someone else created the one that is there
        owned.locator_prefix.clear();
    }
}

} // namespace

std::vector<std::string> reconcile(Vty& zebra, Vty& isisd, const FrrConfig& wanted, Owned& owned) {
    Reconciler reconciler(isisd, owned);
    refuse_taken_interfaces(reconciler.present(), wanted, owned);
    if (!owned.instance.empty() && owned.instance != wanted.instance)
        reconciler.remove_instance();
    reconcile_locator(zebra, wanted.locator, owned);

    const auto router = "router isis " + wanted.instance;
    Sections sections{{router, wanted.router_lines}};
    for (const auto& [name, lines] : wanted.interface_lines)
        sections[std::string(interface) + name] = lines;
    reconciler.remove_unwanted(sections);
    std::erase_if(owned.others, [&](const std::string& statement) {
        return !sections.contains(statement.substr(0, statement.find('\n')));
    });
    if (wanted.instance.empty())
        return {};
    if (reconciler.present().contains(router) && owned.instance != wanted.instance)
        owned.others.insert(router);
    if (!owned.others.contains(router))
        owned.instance = wanted.instance;
    reconciler.add_missing(router, wanted.router_lines);
    for (const auto& [name, lines] : wanted.interface_lines)
        reconciler.add_missing(std::string(interface) + name, lines);
    return reconciler.overruled();
}

} // namespace srv6::isis
