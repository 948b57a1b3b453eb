// SPDX-License-Identifier: Apache-2.0
// Man pages and shell completion, generated from a program's command tree.
#pragma once

#include <string>

namespace CLI {
class App;
} // namespace CLI

namespace srv6 {

// Adds --generate, which prints the command tree as a man page, or as completion for bash or zsh.
void offer_manuals(CLI::App& app, const std::string& see_also);

} // namespace srv6
