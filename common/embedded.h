// SPDX-License-Identifier: Apache-2.0
// Files that are linked into the binary by cmake/Embed.cmake.
#pragma once

#include <span>
#include <string_view>

namespace srv6 {

// A zero byte follows the contents, so they can be used as a C string.
struct EmbeddedFile {
    std::string_view name;
    std::string_view contents;
};

} // namespace srv6
