// SPDX-License-Identifier: Apache-2.0
// The kernel's jiffies, which no system call tells.
#pragma once

#include "loader/map.h"
#include "loader/object.h"

namespace srv6::loader {

// How many there are in a second.
uint32_t kernel_hz();

class JiffiesClock {
public:
    JiffiesClock();
    uint64_t now();

private:
    explicit JiffiesClock(const Object& loaded);

    Fd program_;
    Map value_;
};

} // namespace srv6::loader
