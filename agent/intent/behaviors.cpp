#include "agent/intent/behaviors.h"

#include <algorithm>
#include <array>

namespace srv6::intent {
namespace {

using enum Behavior::Parameters;

constexpr auto behavior_table = std::to_array<Behavior>({
    {"End", abi::BEHAVIOR_END, none, "end"},
    {"End.X", abi::BEHAVIOR_END_X, paths, "end-x"},
    {"End.DT4", abi::BEHAVIOR_END_DT, tables, "end-dt4"},
    {"End.DT6", abi::BEHAVIOR_END_DT, tables, "end-dt6"},
    {"End.DT46", abi::BEHAVIOR_END_DT, tables, "end-dt46"},
    {"End.AD", abi::BEHAVIOR_END_AD, service},
});

constexpr auto headend_table = std::to_array<Headend>({
    {"H.Encaps"},
    {"H.Encaps.Red", true},
});

template <typename Row>
const Row* find_row(std::span<const Row> table, std::string_view identity) {
    const auto row = std::ranges::find(table, identity, &Row::identity);
    return row == table.end() ? nullptr : &*row;
}

} // namespace

std::span<const Behavior> behaviors() {
    return behavior_table;
}

std::span<const Headend> headends() {
    return headend_table;
}

const Behavior* find_behavior(std::string_view identity) {
    return find_row(behaviors(), identity);
}

const Headend* find_headend(std::string_view identity) {
    return find_row(headends(), identity);
}

} // namespace srv6::intent
