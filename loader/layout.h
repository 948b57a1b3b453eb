// SPDX-License-Identifier: Apache-2.0
// The layouts of maps' keys and values, and the translation of records from one build's to another's.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

struct btf;

namespace srv6::loader {

// Where each field of a map's key or value lies. It is pinned with the maps that outlive a build, so
// that another build can read them.
struct Layout {
    struct Field {
        uint32_t offset = 0;
        uint32_t size = 0;
    };

    static Layout of_type(const btf* types, uint32_t id);
    // The reverse of text(). Throws if a field lies outside the record.
    static Layout parse(std::string_view text);
    // One line, which holds "SIZE NAME:OFFSET:SIZE ...".
    std::string text() const;

    uint32_t size = 0;
    std::map<std::string, Field> fields; // scalars, and arrays of them, as ".outer.inner"
};

struct MapLayout {
    Layout key;
    Layout value;

    static MapLayout parse(std::string_view text);
    std::string text() const { return key.text() + '\n' + value.text(); }
};

// Rewrites records field by field, by name. A new field is zero, and integers widen as on little-endian CPUs.
class Translation {
public:
    Translation(const Layout& from, const Layout& to);
    std::string operator()(std::string_view record) const;

private:
    struct Copy {
        uint32_t from;
        uint32_t to;
        uint32_t size;
    };

    std::vector<Copy> copies_;
    uint32_t from_size_;
    uint32_t to_size_;
};

} // namespace srv6::loader
