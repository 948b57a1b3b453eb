// SPDX-License-Identifier: Apache-2.0
// A figure, and the arithmetic that makes one.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "common/error.h"

namespace srv6::bench {

using Clock = std::chrono::steady_clock;

struct Row {
    std::string name;
    double value = 0;
    double baseline = 0;     // or the budget
    std::string unit = "ns"; // or bytes
    // Only rows of many flows have these.
    std::optional<double> one_flow;
    std::optional<double> no_daemon;
    std::optional<double> vpp;
    std::optional<double> vpp_one_flow;
};

inline void append(std::vector<Row>& rows, const std::vector<Row>& more) {
    rows.insert(rows.end(), more.begin(), more.end());
}

inline double ns_since(Clock::time_point start) {
    return std::chrono::duration<double, std::nano>(Clock::now() - start).count();
}

inline double median(std::vector<double> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
}

// Of one member of each row.
double geometric_mean(const std::vector<Row>& rows, auto member) {
    double logarithms = 0;
    for (const auto& row : rows)
        logarithms += std::log(std::optional<double>(row.*member).value());
    return std::exp(logarithms / static_cast<double>(rows.size()));
}

// A measurement that cannot be trusted is an error, never a figure.
inline void require(bool holds, const std::string& what) {
    if (!holds)
        throw Error(Error::Kind::failed, what);
}

} // namespace srv6::bench
