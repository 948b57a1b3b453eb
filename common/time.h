// SPDX-License-Identifier: Apache-2.0
// The wall clock, and its times as text.
#pragma once

#include <chrono>
#include <string>

namespace srv6 {

using Time = std::chrono::sys_time<std::chrono::microseconds>;

Time wall_time();
// RFC 3339, in UTC, with 0 to 6 digits after the seconds.
std::string time_text(Time time, int digits = 0);
// Reads what time_text() wrote with six digits after the seconds.
Time parse_time(const std::string& text);

} // namespace srv6
