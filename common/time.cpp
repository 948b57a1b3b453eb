// SPDX-License-Identifier: Apache-2.0
#include "common/time.h"

#include <fmt/chrono.h>

namespace srv6 {

Time wall_time() {
    return std::chrono::time_point_cast<Time::duration>(std::chrono::system_clock::now());
}

std::string time_text(Time time, int digits) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    const auto fraction = fmt::format(".{:06}", (time - seconds).count());
    const int length_with_point = digits > 0 ? digits + 1 : 0;
    return fmt::format("{:%FT%T}{}Z", fmt::gmtime(seconds.time_since_epoch().count()),
                       fraction.substr(0, length_with_point));
}

Time parse_time(const std::string& text) {
    tm parts{};
    const char* fraction = strptime(text.c_str(), "%FT%T.", &parts);
    return Time(std::chrono::seconds(timegm(&parts)) +
                Time::duration(fraction ? std::strtol(fraction, nullptr, 10) : 0));
}

} // namespace srv6
