// SPDX-License-Identifier: Apache-2.0
// The words that people bring from elsewhere, for the hints in errors.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace srv6::yang {

// The name that a word most likely stands for: by what RFCs, Linux, VPP and vendors call things, or else by
// its spelling.
std::string meant_by(std::string_view word, std::span<const std::string> names);

} // namespace srv6::yang
