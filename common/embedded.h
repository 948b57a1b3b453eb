// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <span>
#include <string_view>

namespace srv6 {

// A file linked into the binary by cmake/Embed.cmake. A zero byte follows its contents.
struct EmbeddedFile {
    std::string_view name;
    std::string_view contents;
};

} // namespace srv6
