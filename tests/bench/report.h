// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "tests/bench/rig.h"

namespace srv6::bench {

void print_json(const std::vector<Row>& rows);
// In Markdown.
void print_table(const std::vector<Row>& rows);
// An SVG of the ratios of those rows that the project has a target for.
std::string chart_of(const std::vector<Row>& rows);

} // namespace srv6::bench
