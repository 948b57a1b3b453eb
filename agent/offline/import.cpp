// SPDX-License-Identifier: Apache-2.0
#include "agent/offline/import.h"

#include <algorithm>
#include <set>

#include <linux/rtnetlink.h>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "agent/intent/behaviors.h"
#include "agent/net/address.h"
#include "common/text.h"
#include "yang/diagnostics.h"
#include "yang/syntax.h"

namespace srv6::offline {
namespace {

using yang::Syntax;
using Texts = std::vector<std::string>;

constexpr uint32_t kernel_main_table = RT_TABLE_MAIN;

// Thrown for a route that has no counterpart in a config.
struct LeftOut {
    std::string reason;
};

// A route, or one next hop of several.
struct KernelRoute {
    std::map<std::string, Texts> fields;
    std::map<std::string, Texts> encap;

    std::string field(const std::string& name) const { return first(fields, name); }
    std::string parameter(const std::string& name) const { return first(encap, name); }
    Texts parameters(const std::string& name) const {
        return encap.contains(name) ? encap.at(name) : Texts{};
    }

private:
    static std::string first(const std::map<std::string, Texts>& from, const std::string& name) {
        return from.contains(name) && !from.at(name).empty() ? from.at(name).front() : "";
    }
};

void flatten(const Syntax& syntax, const Syntax::Member& member, std::map<std::string, Texts>& into) {
    const std::string name(syntax.text(member.key));
    if (syntax[member.value].kind == Syntax::Kind::mapping)
        for (const auto& inner : syntax.members(member.value))
            flatten(syntax, inner, into);
    else if (syntax[member.value].kind == Syntax::Kind::sequence)
        for (const auto item : syntax.items(member.value))
            into[name].emplace_back(syntax.text(item));
    else
        into[name == "encap_type" ? "encap" : name].emplace_back(syntax.text(member.value));
}

// Newer iproute2 nests the encapsulation. Older has its fields inline up to "dev", so that a route may
// have "table" twice.
void read_route(const Syntax& syntax, Syntax::Id id, KernelRoute route, std::vector<KernelRoute>& routes) {
    bool is_inline = false;
    std::vector<Syntax::Id> next_hops;
    for (const auto& member : syntax.members(id)) {
        const auto name = syntax.text(member.key);
        if (name == "encap")
            is_inline = syntax[member.value].kind == Syntax::Kind::scalar;
        else if (name == "dev" || name == "gateway")
            is_inline = false;
        if (name == "nexthops")
            next_hops = syntax.items(member.value);
        else
            flatten(syntax, member, is_inline || name == "encap" ? route.encap : route.fields);
    }
    for (const auto next_hop : next_hops)
        read_route(syntax, next_hop, route, routes);
    if (next_hops.empty())
        routes.push_back(std::move(route));
}

// The outputs of several commands may follow each other. Returns the end of the one at `start`.
size_t end_of_output(std::string_view text, size_t start) {
    constexpr std::string_view seam = "]\n[";
    const size_t found = text.find(seam, start);
    return found == std::string_view::npos ? text.size() : found + seam.find('[');
}

std::vector<KernelRoute> read_routes(yang::Source& source) {
    std::vector<KernelRoute> routes;
    size_t start = 0;
    try {
        yang::normalize_text(source.text);
        do { // an empty text is parsed too, and so reported
            const size_t end = end_of_output(source.text, start);
            const auto syntax = yang::parse_json(std::string_view(source.text).substr(start, end - start));
            if (syntax[syntax.root()].kind != Syntax::Kind::sequence)
                throw yang::SyntaxError{0, "this is not a list of routes", ""};
            for (const auto route : syntax.items(syntax.root()))
                read_route(syntax, route, {}, routes);
            start = end;
        } while (start < source.text.size());
    } catch (const yang::SyntaxError& error) {
        yang::Problems problems;
        problems.add_at(start + error.offset, "", error.cause,
                        "give the output of: ip -j -N route show table all");
        problems.throw_if_any({&source, 1});
    }
    return routes;
}

uint32_t table_number(const std::string& name) {
    if (name.empty() || name == "main")
        return kernel_main_table;
    if (name == "default")
        return RT_TABLE_DEFAULT;
    const auto number = parse_number<uint32_t>(name);
    if (!number)
        throw LeftOut{fmt::format("the number of table {} is not known; use 'ip -N'", in_quotes(name))};
    return *number;
}

// Only IPv6 routes have a "pref".
Prefix destination_of(const KernelRoute& route) {
    auto text = route.field("dst");
    if (text == "default")
        text = route.field("pref").empty() ? "0.0.0.0/0" : "::/0";
    const auto prefix = Prefix::parse(text);
    if (!prefix)
        throw LeftOut{"its destination is no prefix"};
    return *prefix;
}

Json one_path(Json path) {
    return {{"paths", {{"path", Json::array({std::move(path)})}}}};
}

class Importer {
public:
    explicit Importer(const std::string& source_address) : source_(source_address) {}

    Imported result;

    void add(const KernelRoute& route) try {
        if (!route.parameter("hmac").empty())
            throw LeftOut{"srv6ctl has no HMAC"};
        if (route.parameter("encap") == "seg6")
            add_steering(route);
        else if (route.parameter("encap") == "seg6local")
            add_sid(route);
    } catch (const LeftOut& left_out) {
        result.warnings.push_back(
            fmt::format("left out the route to {}: {}", printable(route.field("dst")), left_out.reason));
    }

    Json config() const {
        Json all{{"dataplane", {{"interface", {"*"}}}}, {"srv6", {{"enable", true}}}};
        if (!source_.empty())
            all["srv6"]["encapsulation"]["source-address"] = source_;
        for (const auto& [prefix, locator] : locators_)
            all["srv6"]["locators"]["locator"].push_back(locator);
        for (auto [name, policy] : policies_) {
            if (policy["segment-list"].size() == 1)
                policy["segment-list"][0].erase("preference");
            all["policies"]["policy"].push_back(std::move(policy));
        }
        if (!rules_.empty())
            all["steering"]["rule"] = rules_;
        return all;
    }

private:
    void add_steering(const KernelRoute& route) {
        const auto mode = route.parameter("mode");
        if (mode != "encap" && mode != "encap.red")
            throw LeftOut{fmt::format("srv6ctl has no mode {} for routes", in_quotes(mode))};
        const auto destination = destination_of(route).text();
        const uint32_t table = table_number(route.field("table"));
        const auto name =
            table == kernel_main_table ? destination : fmt::format("{} in {}", destination, table);
        const Json behavior = mode == "encap" ? "H.Encaps" : "H.Encaps.Red";
        const auto [policy, is_new] =
            policies_.try_emplace(name, Json{{"name", name}, {"headend-behavior", behavior}});
        if (policy->second["headend-behavior"] != behavior)
            throw LeftOut{"another route to it has another mode"};
        if (is_new)
            rules_.push_back({{"name", name}, {"destination", destination}, {"policy", name}});
        if (is_new && table != kernel_main_table)
            rules_.back()["table"] = table;

        // Among routes the lowest metric wins, but among lists the highest preference.
        const uint32_t metric = parse_number<uint32_t>(route.field("metric")).value_or(0);
        auto& lists = policy->second["segment-list"];
        Json list{{"name", std::to_string(lists.size() + 1)},
                  {"preference", UINT32_MAX - metric},
                  {"segments", route.parameters("segs")}};
        if (const auto weight = parse_number<uint32_t>(route.field("weight")))
            list["weight"] = *weight;
        lists.push_back(std::move(list));
        result.needs_source |= source_.empty();
    }

    Json parameters_of(const KernelRoute& route, const intent::Behavior& behavior) {
        using enum intent::Behavior::Parameters;
        const auto interface = route.parameter("oif");
        Json found;
        if (behavior.parameters == tables) {
            // A route has only one of the two.
            const uint32_t table = table_number(route.parameter("vrftable") + route.parameter("table"));
            if (behavior.code == abi::BEHAVIOR_END_DT && behavior.flags & abi::SID_TAKES_IPV4)
                found["lookup-table-ipv4"] = table;
            if (behavior.code != abi::BEHAVIOR_END_DT || behavior.flags & abi::SID_TAKES_IPV6)
                found["lookup-table-ipv6"] = table;
        } else if (behavior.parameters == paths) {
            const auto next_hop =
                Address::parse(route.parameter("nh6") + route.parameter("nh4")).value_or(Address{});
            Json path = next_hop.is_unicast() ? Json{{"next-hop", next_hop.text()}}
                                              : Json{{"table", kernel_main_table}};
            if (!interface.empty() || next_hop.is_link_local())
                path["interface"] = interface.empty() ? route.field("dev") : interface;
            found = one_path(std::move(path));
        } else if (behavior.parameters == binding) {
            found = {{"policy-name", route.field("dst")}, {"source-address", source_}};
            found.update(one_path({{"sid-list", {{"out-sid", route.parameters("segs")}}}}));
            result.needs_source |= source_.empty();
        } else if (behavior.parameters == l2_port) {
            found["path"]["l2-interface"] = interface;
        }
        return found;
    }

    Json& locator_at(const Prefix& prefix, unsigned function_length) {
        Json fresh{{"name", prefix.text()},
                   {"enable", true},
                   {"prefix", {{"address", prefix.address.text()}, {"length", prefix.length}}}};
        if (function_length != 16)
            fresh["function-length"] = function_length;
        return locators_.try_emplace(prefix, std::move(fresh)).first->second;
    }

    struct Place {
        Json* locator;
        uint32_t function;
    };

    // The kernel has no locators. A SID's function is taken to be its last group that is not zero.
    Place place_of(const Address& sid) {
        unsigned end = 128;
        while (end > 0 && sid.bits(end - 16, 16) == 0)
            end -= 16;
        if (sid.family != AF_INET6 || end <= 32)
            throw LeftOut{"a locator has at least 32 bits, and this SID has no function after them"};
        const unsigned length = std::min(end - 16, 96U);
        const unsigned function_length = length == 96 ? 32 : 16;
        return {&locator_at({sid.masked(length), length}, function_length),
                sid.bits(length, function_length)};
    }

    // A CSID in the block's local range, whose top three bits are set, goes to the locator of the node's uN.
    Place csid_place_of(const Prefix& sid, unsigned block, unsigned csid) {
        for (auto& [prefix, locator] : locators_)
            if (locator.contains("csid-flavor") && sid.length == block + csid &&
                prefix.address.masked(block) == sid.address.masked(block) &&
                sid.address.bits(block, 3) == 0b111)
                return {&locator, sid.address.bits(block, csid)};
        const auto place = place_of(sid.address);
        if (!place.locator->contains("csid-flavor"))
            throw LeftOut{"a SID with next-csid needs an End with next-csid for its locator"};
        return place;
    }

    void add_sid(const KernelRoute& route) {
        const auto sid = destination_of(route);
        const auto flavors = route.parameters("flavors");
        auto name = route.parameter("action");
        for (const auto& [flavor, suffix] : {std::pair{"psp", "_PSP"}, {"usp", "_USP"}, {"usd", "_USD"}})
            if (std::ranges::count(flavors, flavor) > 0)
                name += suffix;
        const auto* behavior = intent::find_behavior(name);
        if (!behavior || behavior->parameters == intent::Behavior::Parameters::service)
            throw LeftOut{fmt::format("{} cannot be imported", in_quotes(name))};
        if (const uint32_t table = table_number(route.field("table")); table != kernel_main_table)
            result.warnings.push_back(
                fmt::format("{} is in table {}, and will match on every interface", sid.text(), table));

        const bool is_csid = std::ranges::count(flavors, "next-csid") > 0;
        const unsigned block = std::min(parse_number<unsigned>(route.parameter("lblen")).value_or(32), 96U);
        const unsigned csid = parse_number<unsigned>(route.parameter("nflen")) == 32U ? 32 : 16;
        if (is_csid && route.parameter("action") == "End" && sid.length == block + csid) { // uN
            locator_at(sid, csid).update(Json{{"csid-flavor", "next"}, {"block-length", block}});
            return;
        }

        Json entry{{"function", nullptr}, {"end-behavior-type", behavior->identity}};
        if (auto parameters = parameters_of(route, *behavior); !parameters.is_null())
            entry[behavior->container] = std::move(parameters);
        const auto [locator, function] = is_csid ? csid_place_of(sid, block, csid) : place_of(sid.address);
        if (!functions_.emplace(locator, function).second)
            throw LeftOut{"another route has the same SID"};
        entry["function"] = fmt::format("{:#x}", function);
        (*locator)["static"]["local-sids"]["sid"].push_back(std::move(entry));
    }

    const std::string& source_;
    std::map<Prefix, Json> locators_;
    std::set<std::pair<const Json*, uint32_t>> functions_;
    std::map<std::string, Json> policies_;
    Json rules_ = Json::array();
};

} // namespace

Imported import_routes(yang::Source routes, const std::string& source_address) {
    auto all = read_routes(routes);
    // Routes with End come first, since a uN among them makes the locator that other CSIDs go to.
    std::ranges::stable_partition(
        all, [](const KernelRoute& route) { return route.parameter("action") == "End"; });
    Importer importer(source_address);
    for (const auto& route : all)
        importer.add(route);
    importer.result.config = importer.config();
    return std::move(importer.result);
}

} // namespace srv6::offline
