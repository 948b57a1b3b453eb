// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "tests/bench/row.h"

namespace srv6::bench {

// What a table's rows are held against.
enum class Form {
    flows,  // one flow, no daemon, the baseline and VPP
    ratio,  // the baseline
    budget, // a limit
};

struct Table {
    std::string title;
    Form form;
    std::vector<Row> rows;
};

// One list of all rows.
std::string json_of(const std::vector<Table>& tables);
std::string markdown_of(const std::vector<Table>& tables);
// Each table takes the place of the first one under the heading that is its title.
std::string page_with(std::string page, const std::vector<Table>& tables);
// An SVG of the rows with many flows.
std::string chart_of(const std::vector<Table>& tables);

} // namespace srv6::bench
