// SPDX-License-Identifier: Apache-2.0
// Turns tables into the bytes of maps, and into the constants that the programs are loaded with.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "loader/tables.h"

namespace srv6::loader {

// The bytes of one map, for one generation.
struct MapImage {
    std::string name;
    uint32_t capacity = 0; // entries in one generation
    uint32_t record_size = 0;
    // For an array, values from index 0 on; the rest are zero. Otherwise key, value, key, value.
    std::string records;
    // The offset of the generation in a key. Nothing for an array.
    std::optional<size_t> generation_at;
    // Whether an array's two generations alternate (abi::table_index()), or each has a half of it
    // (abi::slot_index()).
    bool is_interleaved = true;
};

struct Image {
    abi::constants constants{};
    std::vector<MapImage> maps;
};

// Sizes the maps, and places SIDs and ports where the programs look for them. Features that are loaded
// stay so, which spares most changes a reload.
Image lay_out(const Tables& tables, Features loaded_features = {}, uint32_t copy_bytes = MIN_COPY_BYTES);
// Where in the array of SIDs the programs look for this one, before they try the overflow map.
uint32_t home_slot_of(const abi::sid& sid, const abi::settings& settings, abi::table_size size);

// Sizes go up in powers of two from a floor, so that few edits need new maps.
uint32_t capacity_for(size_t entries, uint32_t floor);

} // namespace srv6::loader
