#pragma once

#include <span>
#include <string_view>

#include "loader/abi.h"

namespace srv6::intent {

// One row for each endpoint identity that the dataplane implements.
struct Behavior {
    // What its container in the static tree holds.
    enum class Parameters { none, paths, tables, service };

    std::string_view identity;
    abi::behavior code;
    Parameters parameters = Parameters::none;
    std::string_view container;
};

struct Headend {
    std::string_view identity;
    bool reduced = false;
};

std::span<const Behavior> behaviors();
std::span<const Headend> headends();
// Null if it is not implemented.
const Behavior* find_behavior(std::string_view identity);
const Headend* find_headend(std::string_view identity);

} // namespace srv6::intent
