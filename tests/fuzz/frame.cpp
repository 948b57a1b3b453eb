// SPDX-License-Identifier: Apache-2.0
// What decodes packets, and their hex form.
#include "agent/observe/decode.h"
#include "common/text.h"
#include "tests/fuzz/fuzz.h"

void srv6::fuzz(const std::string& input) {
    insist(!observe::summarize_frame(input).empty());
    insist(from_hex(to_hex(input)) == input);
    from_hex(input);
}
