// SPDX-License-Identifier: Apache-2.0
#include "common/log.h"

#include <algorithm>

#include <nlohmann/json.hpp>
#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "common/text.h"
#include "common/time.h"

namespace srv6::log {
namespace {

std::unique_ptr<spdlog::logger> logger;
Format line_format = Format::text;

std::string json_text(const nlohmann::ordered_json& value) {
    return value.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/true,
                      nlohmann::ordered_json::error_handler_t::replace);
}

// In logfmt, a value is quoted unless it is one plain word.
std::string logfmt_value(const std::string& text) {
    const bool is_word = !text.empty() && std::ranges::all_of(text, [](char c) {
        return c > ' ' && c < 0x7f && c != '"' && c != '=' && c != '\\';
    });
    return is_word ? text : json_text(text);
}

void write(spdlog::level::level_enum level, std::string_view message, Fields fields) {
    if (!logger || !logger->should_log(level))
        return;
    nlohmann::ordered_json record{{"time", time_text(wall_time(), /*digits=*/3)},
                                  {"level", spdlog::level::to_string_view(level).data()},
                                  {"msg", message}};
    for (const auto& [name, value] : fields)
        record[std::string(name)] = value;
    std::vector<std::string> pairs;
    for (const auto& [name, value] : record.items())
        pairs.push_back(name + '=' + logfmt_value(value));
    logger->log(level, line_format == Format::json ? json_text(record) : join(pairs, " "));
}

} // namespace

void start(Format format, const std::string& level) {
    line_format = format;
    logger = std::make_unique<spdlog::logger>("srv6d", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    logger->set_pattern("%v");
    logger->set_level(spdlog::level::from_str(level));
}

void debug(std::string_view message, Fields fields) {
    write(spdlog::level::debug, message, fields);
}

void info(std::string_view message, Fields fields) {
    write(spdlog::level::info, message, fields);
}

void warning(std::string_view message, Fields fields) {
    write(spdlog::level::warn, message, fields);
}

void error(std::string_view message, Fields fields) {
    write(spdlog::level::err, message, fields);
}

} // namespace srv6::log
