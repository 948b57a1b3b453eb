// SPDX-License-Identifier: Apache-2.0
// libyang's sized arrays as spans.
#pragma once

#include <span>

#include <libyang/libyang.h>

namespace srv6::yang {

// libyang's arrays keep their length in front of the first item.
template <typename T>
std::span<T> items(T* array) {
    return {array, static_cast<size_t>(LY_ARRAY_COUNT(array))};
}

} // namespace srv6::yang
