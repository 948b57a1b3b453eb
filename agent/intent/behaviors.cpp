// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/behaviors.h"

#include <algorithm>
#include <array>
#include <map>
#include <vector>

namespace srv6::intent {
namespace {

using namespace abi;
using enum Behavior::Parameters;
using Table = std::map<std::string, Behavior, std::less<>>;

struct Flavor {
    unsigned flags;
    const char* identity_suffix;
    const char* container_suffix;
};

// In the order of their suffixes.
constexpr auto flavors = std::to_array<Flavor>({
    {.flags = SID_PSP, .identity_suffix = "_PSP", .container_suffix = "_psp"},
    {.flags = SID_USP, .identity_suffix = "_USP", .container_suffix = "_usp"},
    {.flags = SID_USD | SID_TAKES_IPV4 | SID_TAKES_IPV6,
     .identity_suffix = "_USD",
     .container_suffix = "_usd"},
});

// With each of the eight sets of flavors.
std::vector<Behavior> flavored(const Behavior& plain) {
    std::vector<Behavior> all{plain};
    for (const auto& flavor : flavors) {
        for (auto with : std::vector(all)) {
            with.identity += flavor.identity_suffix;
            with.container += flavor.container_suffix;
            with.flags |= flavor.flags;
            all.push_back(std::move(with));
        }
    }
    return all;
}

void add_row(Table& table, behavior code, std::initializer_list<Behavior> identities) {
    for (auto plain : identities) {
        plain.code = code;
        for (const auto& each : plain.has(TRAIT_HAS_FLAVORS) ? flavored(plain) : std::vector{plain})
            table[each.identity] = each;
    }
}

// The model spells these three with a dot. Its later revisions do not, so both are taken.
void add_dotted_spellings(Table& table) {
    for (const std::string suffix : {"PSP_USD", "USP_USD", "PSP_USP_USD"}) {
        auto& row = table.at("End_" + suffix);
        row.identity = "End." + suffix;
        table[row.identity] = row;
    }
}

Table make_table() {
    Table table;
#define X(name, function, traits, ...) add_row(table, BEHAVIOR_##name, {__VA_ARGS__});
    BEHAVIORS(X)
#undef X
    add_dotted_spellings(table);
    return table;
}

const Table& behaviors() {
    static const Table table = make_table();
    return table;
}

constexpr auto headends = std::to_array<Headend>({
    {.identity = "H.Encaps"},
    {.identity = "H.Encaps.Red", .reduced = true},
    {.identity = "H.Encaps.L2", .payload = Payload::ethernet},
    {.identity = "H.Encaps.L2.Red", .payload = Payload::ethernet, .reduced = true},
    {.identity = "H.Insert", .inserts = true},
    {.identity = "H.M.GTP4.D", .reduced = true, .is_from_gtp = true},
});

} // namespace

const Behavior* find_behavior(std::string_view identity) {
    const auto row = behaviors().find(identity);
    return row == behaviors().end() ? nullptr : &row->second;
}

const Behavior* find_service_behavior(std::string_view behaviour) {
    for (const auto& [identity, row] : behaviors())
        if (row.parameters == service && row.behaviour == behaviour)
            return &row;
    return nullptr;
}

std::string qualified_identity(const std::string& identity) {
    return (identity == "End.B6.Insert" ? "srv6ctl:" : "ietf-srv6-types:") + identity;
}

const Behavior& locator_behavior() {
    return *find_behavior("End.PSP_USD");
}

const Headend* find_headend(std::string_view identity) {
    const auto row = std::ranges::find(headends, identity, &Headend::identity);
    return row == headends.end() ? nullptr : &*row;
}

} // namespace srv6::intent
