// SPDX-License-Identifier: Apache-2.0
#pragma once

#include <cstdlib>
#include <string>

namespace srv6 {

// May throw an Error, and nothing else.
void fuzz(const std::string& input);

inline void insist(bool holds) {
    if (!holds)
        std::abort();
}

} // namespace srv6
