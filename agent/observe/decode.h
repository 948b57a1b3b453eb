// SPDX-License-Identifier: Apache-2.0
// Describes a captured frame in words.
#pragma once

#include <string>
#include <string_view>

namespace srv6::observe {

// A frame's headers on one line. It may be malformed, or cut short anywhere.
std::string summarize_frame(std::string_view frame);

} // namespace srv6::observe
