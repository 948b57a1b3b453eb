// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "tests/bench/process.h"

namespace srv6::bench {

// The srv6d that was built beside the benchmark.
class Daemon {
public:
    // Returns once packets use its copy of the routes, and that has every table.
    Daemon(const Path& folder, const std::vector<std::string>& options);

    // The most that was seen while it copied.
    size_t peak_anonymous_bytes() const { return peak_anonymous_bytes_; }

private:
    Process process_;
    size_t peak_anonymous_bytes_ = 0;
};

} // namespace srv6::bench
