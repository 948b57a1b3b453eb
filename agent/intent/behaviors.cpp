#include "agent/intent/behaviors.h"

#include <algorithm>
#include <array>
#include <map>

namespace srv6::intent {
namespace {

using namespace abi;
using enum Behavior::Parameters;
using Table = std::map<std::string, Behavior, std::less<>>;

constexpr unsigned takes_ip = SID_TAKES_IPV4 | SID_TAKES_IPV6;

// Each of the eight sets of flavors has an identity and a container, named by suffixes.
void add_with_flavors(Table& table, const Behavior& plain) {
    struct Flavor {
        sid_flag flag;
        const char* in_identity;
        const char* in_container;
    };
    constexpr std::array<Flavor, 3> flavors{
        {{SID_PSP, "_PSP", "_psp"}, {SID_USP, "_USP", "_usp"}, {SID_USD, "_USD", "_usd"}}};
    for (unsigned set = 0; set < 1U << flavors.size(); set++) {
        Behavior row = plain;
        for (const auto& flavor : flavors) {
            if (set & flavor.flag) {
                row.identity += flavor.in_identity;
                row.container += flavor.in_container;
                row.flags |= flavor.flag | (flavor.flag == SID_USD ? takes_ip : 0);
            }
        }
        const auto later_spelling = row.identity;
        // The model has a dot in End.PSP_USD, End.USP_USD and End.PSP_USP_USD.
        if (plain.identity == "End" && set > SID_USD)
            row.identity[3] = '.';
        table[later_spelling] = table[row.identity] = row;
    }
}

void add_services(Table& table) {
    const auto add = [&](const char* identity, behavior code, const char* behaviour, const char* container,
                         unsigned flags) {
        table[identity] = {identity, code, service, container, 0, false, behaviour, flags};
    };
    const auto add_masquerading = [&](const char* identity, const char* behaviour, unsigned flavors) {
        add(identity, BEHAVIOR_END_AM, behaviour, "masquerading-proxy",
            SERVICE_TAKES_IPV6 | SERVICE_MASQUERADES | flavors);
    };
    add("End.AN", BEHAVIOR_END_AN, "sr-aware", "sr-aware", SERVICE_TAKES_IPV6 | SERVICE_SR_AWARE);
    add("End.AS", BEHAVIOR_END_AS_AD, "static-proxy", "static-proxy", SERVICE_STATIC);
    add("End.AD", BEHAVIOR_END_AS_AD, "dynamic-proxy", "dynamic-proxy", 0);
    add_masquerading("End.AM", "Masquerading-proxy", 0);
    add_masquerading("End.AM_NAT", "Masquerading-NAT-proxy", SERVICE_NAT);
    add_masquerading("End.AM_CACHE", "Masquerading-caching-proxy", SERVICE_CACHES);
    add_masquerading("End.AM_NAT_CACHE", "Masquerading-NAT-caching-proxy", SERVICE_NAT | SERVICE_CACHES);
}

Table make_table() {
    Table table;
    add_with_flavors(table, {"End", BEHAVIOR_END, none, "end"});
    add_with_flavors(table, {"End.T", BEHAVIOR_END, tables, "end-t"});
    add_with_flavors(table, {"End.X", BEHAVIOR_END_X, paths, "end-x"});
    for (const Behavior& row : std::initializer_list<Behavior>{
             {"End.DX4", BEHAVIOR_END_DX, paths, "end-dx4", SID_TAKES_IPV4},
             {"End.DX6", BEHAVIOR_END_DX, paths, "end-dx6", SID_TAKES_IPV6},
             {"End.DT4", BEHAVIOR_END_DT, tables, "end-dt4", SID_TAKES_IPV4},
             {"End.DT6", BEHAVIOR_END_DT, tables, "end-dt6", SID_TAKES_IPV6},
             {"End.DT46", BEHAVIOR_END_DT, tables, "end-dt46", takes_ip},
             {"End.DX2", BEHAVIOR_END_DX2, l2_port, "end-dx2"},
             {"End.DX2V", BEHAVIOR_END_DX2V, l2_table, "end-dx2v"},
             {"End.DT2U", BEHAVIOR_END_DT2U, l2_table, "end-dt2u"},
             {"End.DT2M", BEHAVIOR_END_DT2M, l2_table, "end-dt2m", SID_TAKES_ARGUMENT},
             {"End.B6.Encaps", BEHAVIOR_END_B6, binding, "end-b6-encaps"},
             {"End.B6.Encaps.Red", BEHAVIOR_END_B6, binding, "end-b6-encaps", 0, true},
             {"End.BM", BEHAVIOR_END_BM, binding, "end-bm"},
             {"End.MAP", BEHAVIOR_END_MAP, mobile, "end-map", SID_TAKES_ARGUMENT},
             {"End.Limit", BEHAVIOR_END_LIMIT, mobile, "end-limit", SID_TAKES_ARGUMENT},
             {"End.M.GTP6.D", BEHAVIOR_END_GTP6_D, mobile, "end-m-gtp6-d", SID_TAKES_ARGUMENT},
             {"End.M.GTP6.Di", BEHAVIOR_END_GTP6_D, mobile, "end-m-gtp6-di", SID_TAKES_ARGUMENT},
             {"End.M.GTP6.E", BEHAVIOR_END_GTP6_E, mobile, "end-m-gtp6-e", SID_TAKES_ARGUMENT},
             {"End.M.GTP4.E", BEHAVIOR_END_GTP4_E, mobile, "end-m-gtp4-e", SID_TAKES_ARGUMENT},
         })
        table[row.identity] = row;
    add_services(table);
    return table;
}

const Table& behaviors() {
    static const Table table = make_table();
    return table;
}

constexpr auto headends = std::to_array<Headend>({
    {"H.Encaps", Payload::ip},
    {"H.Encaps.Red", Payload::ip, true},
    {"H.Encaps.L2", Payload::ethernet},
    {"H.Encaps.L2.Red", Payload::ethernet, true},
    {"H.M.GTP4.D", Payload::ip, true, true},
});

} // namespace

bool Behavior::advances() const {
    return code == BEHAVIOR_END || code == BEHAVIOR_END_X || parameters == binding || parameters == service;
}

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

const Behavior& locator_behavior() {
    return *find_behavior("End.PSP_USD");
}

const Headend* find_headend(std::string_view identity) {
    const auto row = std::ranges::find(headends, identity, &Headend::identity);
    return row == headends.end() ? nullptr : &*row;
}

} // namespace srv6::intent
