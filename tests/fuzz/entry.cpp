// SPDX-License-Identifier: Apache-2.0
#include "common/error.h"
#include "tests/fuzz/fuzz.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
    try {
        srv6::fuzz({data, size});
    } catch (const srv6::Error& error) {
        srv6::insist(*error.what() != 0);
    }
    return 0;
}
