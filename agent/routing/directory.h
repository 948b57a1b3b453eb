// SPDX-License-Identifier: Apache-2.0
// Writes to one struct directory of the copy.
#pragma once

#include "common/abi.h"
#include "loader/arena.h"

namespace srv6::routing {

class Directory {
public:
    static Directory of_tables(loader::Arena& arena, int family);
    static Directory of_ingresses(loader::Arena& arena, int family);
    static Directory of_neighbours(loader::Arena& arena);

    // The value 0 removes the entry. One that finds no room stays out, and its packets ask the kernel.
    void set(uint32_t home, uint32_t tag, uint32_t value);
    void set(uint32_t number, uint32_t value) { set(abi::number_home(number), number, value); }

private:
    Directory(loader::Arena& arena, size_t offset) : arena_(arena), offset_(offset) {}

    loader::Arena& arena_;
    uint32_t offset_;
};

} // namespace srv6::routing
