// SPDX-License-Identifier: Apache-2.0
// What a release stores: the header of a config, and the layout of a map.
#include "agent/store/store.h"
#include "loader/layout.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    if (input.starts_with('{')) {
        const auto header = store::Header::parse(input, "fuzz");
        insist(store::Header::parse(header.text(), "fuzz").text() == header.text());
        time_text(header.time);
    } else {
        const auto layout = loader::MapLayout::parse(input);
        insist(loader::Translation(layout.key, layout.value)(input).size() == layout.value.size);
    }
}
