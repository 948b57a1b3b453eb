// SPDX-License-Identifier: Apache-2.0
#include "tests/bench/daemon.h"

#include <thread>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/store/names.h"
#include "common/text.h"
#include "tests/bench/row.h"

namespace srv6::bench {
namespace {

using namespace std::chrono_literals;

std::string built(const char* program) {
    return std::filesystem::read_symlink("/proc/self/exe").replace_filename(program);
}

std::vector<std::string> command_for(const Path& folder, std::vector<std::string> options) {
    options.insert(options.begin(), {built("srv6d"), "--state-dir", folder});
    return options;
}

bool has_whole_copy(const Path& folder) {
    if (!path_exists(folder / store::daemon_socket))
        return false;
    const auto status = nlohmann::json::parse(output_of(fmt::format(
        "{} --state-dir {} status -o json", shell_word(built("srv6ctl")), shell_word(folder.native()))));
    const auto& copy = status.at("route-copy");
    bool is_whole = copy.at("live");
    for (const auto& table : copy.value("table", nlohmann::json::array())) {
        require(table.at("state") != "too-large", "a table is past the memory budget of the copy");
        is_whole = is_whole && table.at("state") == "copied";
    }
    return is_whole;
}

} // namespace

Daemon::Daemon(const Path& folder, const std::vector<std::string>& options)
    : process_(command_for(folder, options), "/run/srv6d.log") {
    const auto deadline = Clock::now() + 3min;
    do {
        require(Clock::now() < deadline, "srv6d did not copy the routes");
        std::this_thread::sleep_for(50ms);
        process_.require_running();
        peak_anonymous_bytes_ = std::max(peak_anonymous_bytes_, process_.anonymous_bytes());
    } while (!has_whole_copy(folder));
    peak_anonymous_bytes_ = std::max(peak_anonymous_bytes_, process_.anonymous_bytes());
}

} // namespace srv6::bench
