// SPDX-License-Identifier: Apache-2.0
// The daemon's log: one line for each event, on standard error. It is silent until start().
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace srv6::log {

enum class Format { text, json };
using Fields = std::initializer_list<std::pair<std::string_view, std::string>>;

// `level` is debug, info, warning or error.
void start(Format format, const std::string& level);

void debug(std::string_view message, Fields fields = {});
void info(std::string_view message, Fields fields = {});
void warning(std::string_view message, Fields fields = {});
void error(std::string_view message, Fields fields = {});

} // namespace srv6::log
