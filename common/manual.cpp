// SPDX-License-Identifier: Apache-2.0
#include "common/manual.h"

#include <iostream>

#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include "common/text.h"

namespace srv6 {
namespace {

using Words = std::vector<std::string>;
using Visitor = std::function<void(const CLI::App& command, const std::string& path)>;

std::vector<const CLI::App*> commands_of(const CLI::App& app) {
    return app.get_subcommands([](const CLI::App*) { return true; });
}

// A path is the words that lead to a command, each after a space.
void visit_commands(const CLI::App& app, const std::string& path, const Visitor& visit) {
    visit(app, path);
    for (const auto* command : commands_of(app))
        visit_commands(*command, path + ' ' + command->get_name(), visit);
}

Words flags_of(const CLI::Option& option) {
    Words flags;
    for (const auto& name : option.get_snames())
        flags.push_back('-' + name);
    for (const auto& name : option.get_lnames())
        flags.push_back("--" + name);
    return flags;
}

// Empty for a flag. CLI11 appends what its checks say, such as "TEXT:{a,b}".
std::string value_of(const CLI::Option& option) {
    const auto type = option.get_expected_max() == 0 ? "" : option.get_type_name();
    const auto choices = type.find('{');
    return choices == std::string::npos ? type.substr(0, type.find(':')) : type.substr(choices);
}

std::string replaced(const std::string& text, char from, const std::string& to) {
    Words parts;
    for (const auto part : split(text, from))
        parts.emplace_back(part);
    return join(parts, to);
}

std::string roff(const std::string& text) {
    return "\\&" + replaced(replaced(text, '\\', "\\e"), '-', "\\-");
}

std::string man_options(const CLI::App& command) {
    std::string text;
    for (const auto* option : command.get_options()) {
        if (option == command.get_help_ptr())
            continue;
        const auto flags = flags_of(*option);
        const auto value = flags.empty() ? option->get_name() : value_of(*option);
        const auto default_note =
            option->get_default_str().empty() ? "" : " (default " + option->get_default_str() + ")";
        text += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}{}\n", roff(join(flags, ", ")), roff(value),
                            roff(option->get_description()), default_note);
    }
    return text;
}

std::string man_page(const CLI::App& app, const std::string& see_also) {
    const auto& name = app.get_name();
    const bool has_commands = !commands_of(app).empty();
    auto text = fmt::format(
        ".TH {0} 8 \"\" \"srv6ctl " SRV6_VERSION
        "\"\n.SH NAME\n{0} \\- {1}\n.SH SYNOPSIS\n.B {0}\n[\\fIoptions\\fR]{2}\n.SH OPTIONS\n{3}{4}",
        name, app.get_description(), has_commands ? " \\fIcommand\\fR" : "", man_options(app),
        has_commands ? ".SH COMMANDS\n" : "");
    visit_commands(app, "", [&](const CLI::App& command, const std::string& path) {
        if (!path.empty())
            text += fmt::format(".SS {}\n{}.\n{}", roff(path.substr(1)), roff(command.get_description()),
                                man_options(command));
    });
    if (!app.get_footer().empty())
        text += ".SH EXIT STATUS\n" + roff(app.get_footer()) + '\n';
    return text + ".SH SEE ALSO\n" + see_also + ", and the manual in /usr/share/doc/srv6ctl\n";
}

// What differs between the shells. Both walk the words so far, to find the command.
struct Shell {
    const char* frame; // the script, as a format with {name} and {body}
    const char* files; // the command that offers the names of files
    bool has_descriptions;
};

constexpr Shell bash{.frame = R"(_{name}() {{
    local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD - 1]}} found='' word
    for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
{body}}}
_{name}_offer() {{
    mapfile -t COMPREPLY < <(compgen -W "$*" -- "$current")
}}
complete -o default -F _{name} {name}
)",
                     .files = "COMPREPLY=()",
                     .has_descriptions = false};

constexpr Shell zsh{.frame = R"(#compdef {name}
_{name}_offer() {{
    local -a offered=("$@")
    _describe {name} offered
}}
_{name}() {{
    local previous=${{words[CURRENT - 1]}} found='' word
    for word in "${{(@)words[2,CURRENT - 1]}}"; do
{body}}}
_{name} "$@"
)",
                    .files = "_files",
                    .has_descriptions = true};

std::string completion(const CLI::App& app, const Shell& shell) {
    const auto offer = [&](const Words& words) {
        return fmt::format("_{}_offer {}", app.get_name(), join(words, " "));
    };
    const auto entry = [&](const std::string& word, const std::string& help) {
        return shell.has_descriptions ? shell_word(word + ':' + help) : word;
    };
    // A value is either one of "{a,b}", or taken for the name of a file.
    const auto offer_value = [&](const std::string& value) -> std::string {
        if (!value.starts_with('{'))
            return shell.files;
        const auto within_braces = value.substr(1, value.size() - 2);
        return offer({replaced(within_braces, ',', " ")});
    };
    Words paths{"-"};     // matches nothing, and keeps the pattern from being empty
    std::string values;   // the cases for what follows an option
    std::string commands; // the cases for what follows a command, the longest path first
    visit_commands(app, "", [&](const CLI::App& command, const std::string& path) {
        Words words;
        for (const auto* each : commands_of(command))
            words.push_back(entry(each->get_name(), each->get_description()));
        for (const auto* option : command.get_options()) {
            Words patterns;
            for (const auto& flag : flags_of(*option)) {
                words.push_back(entry(flag, option->get_description()));
                patterns.push_back(path.empty() ? fmt::format("*' {}'", flag)
                                                : fmt::format("'{} {}'", path, flag));
            }
            if (const auto value = value_of(*option); !value.empty() && !patterns.empty())
                values += fmt::format("    {}) {} ;;\n", join(patterns, " | "), offer_value(value));
        }
        if (!path.empty())
            paths.push_back('\'' + path + '\'');
        commands.insert(0, fmt::format("    '{} '*) {} ;;\n", path, offer(words)));
    });
    const auto body = fmt::format("        case \"$found $word\" in {}) found+=\" $word\" ;; esac\n    "
                                  "done\n    case \"$found $previous\" in\n{}{}    esac\n",
                                  join(paths, " | "), values, commands);
    return fmt::format(fmt::runtime(shell.frame), fmt::arg("name", app.get_name()), fmt::arg("body", body));
}

} // namespace

void offer_manuals(CLI::App& app, const std::string& see_also) {
    const auto print = [&app, see_also](const std::string& kind) {
        if (kind == "man")
            std::cout << man_page(app, see_also);
        else
            std::cout << completion(app, kind == "bash" ? bash : zsh);
        throw CLI::Success();
    };
    app.add_option_function<std::string>("--generate", print, "Print the man page, or a shell's completion")
        ->check(CLI::IsMember({"man", "bash", "zsh"}));
}

} // namespace srv6
