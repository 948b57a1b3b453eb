// SPDX-License-Identifier: Apache-2.0
#include "agent/isis/database.h"

#include <algorithm>
#include <iterator>
#include <sstream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/error.h"
#include "common/text.h"

namespace srv6::isis {
namespace {

using Json = nlohmann::json;

Error unexpected(const std::string& what) {
    return {Error::Kind::failed, "FRR's answer is not as expected: " + printable(what.substr(0, 200))};
}

// FRR gives a single item as an object, and none as no member.
std::vector<std::reference_wrapper<const Json>> items_of(const Json& parent, const char* name) {
    const auto found = parent.find(name);
    if (found == parent.end())
        return {};
    if (found->is_array())
        return {found->begin(), found->end()};
    return {*found};
}

template <typename Parsed>
Parsed parsed_member(const Json& parent, const char* name) {
    const auto parsed = Parsed::parse(parent.at(name).get<std::string>());
    if (!parsed)
        throw unexpected(parent.at(name).dump());
    return *parsed;
}

Address sid_member(const Json& parent, const char* name) {
    const auto address = parsed_member<Address>(parent, name);
    if (address.family != AF_INET6)
        throw unexpected(address.text());
    return address;
}

uint32_t bounded(const Json& parent, const char* name, uint32_t most) {
    const auto value = parent.value(name, uint64_t{0});
    if (value > most)
        throw unexpected(fmt::format("{} is {}", name, value));
    return value;
}

bool has_form(std::string_view text, std::string_view form) {
    return std::ranges::equal(text, form, [](unsigned char c, unsigned char wanted) {
        return wanted == 'x' ? std::isxdigit(c) != 0 : c == wanted;
    });
}

std::vector<std::string> words_of(std::string_view line) {
    std::istringstream stream{std::string(line)};
    return {std::istream_iterator<std::string>(stream), {}};
}

// FRR prints hostnames, cut to 14 characters in an LSP's id, where the model has system ids.
class SystemIds {
public:
    explicit SystemIds(const std::string& hostnames) {
        for (const auto line : split(hostnames, '\n'))
            if (const auto words = words_of(line); words.size() >= 3 && has_form(words[1], "xxxx.xxxx.xxxx"))
                ids_[words[2].substr(0, 14)].insert(words[1]);
    }

    // Of those that share a name, the first from `least` on. Empty if there is none.
    std::string find(const std::string& name, const std::string& least = "") const {
        if (has_form(name, "xxxx.xxxx.xxxx"))
            return name;
        const auto named = ids_.find(name.substr(0, 14));
        if (named == ids_.end())
            return "";
        const auto id = named->second.lower_bound(least);
        return id == named->second.end() ? "" : *id;
    }

private:
    std::map<std::string, std::set<std::string>> ids_;
};

Sid parse_sid(const Address& address, const std::string& behavior, const Json& holder) {
    static const std::map<std::string, uint16_t> code_points{
        {"End", 1}, {"End.X", 5}, {"End.DT6", 18}, {"End.DT4", 19}, {"End.DT46", 20},
        {"uN", 43}, {"uA", 52},   {"uDT6", 62},    {"uDT4", 63},    {"uDT46", 64}};
    Sid sid{address};
    if (code_points.contains(behavior))
        sid.behavior = code_points.at(behavior);
    for (const Json& structure : items_of(holder, "srv6SidStructure"))
        sid.structure = {bounded(structure, "locBlockLen", 128), bounded(structure, "locNodeLen", 128),
                         bounded(structure, "funcLen", 128), bounded(structure, "argLen", 128)};
    return sid;
}

Reach parse_reach(const Json& entry) {
    Reach reach{entry.at("id"), bounded(entry, "metric", 0xffffff)};
    if (!has_form(reach.neighbor, "xxxx.xxxx.xxxx.xx"))
        throw unexpected(reach.neighbor);
    for (const auto* list : {"srv6EndXSID", "srv6LanEndxSID"}) {
        for (const Json& each : items_of(entry, list)) {
            auto& sid =
                reach.sids.emplace_back(parse_sid(sid_member(each, "sid"), each.value("behavior", ""), each));
            sid.lan_neighbor = each.value("neighborID", "");
            sid.algorithm = each.value("algorithm", "SPF") == "SPF" ? 0 : topology::strict_spf;
            sid.weight = bounded(each, "weight", 255);
            sid.is_backup = each.value("flagB", false);
            sid.is_set = each.value("flagS", false);
            sid.is_persistent = each.value("flagP", false);
            if (!sid.lan_neighbor.empty() && !has_form(sid.lan_neighbor, "xxxx.xxxx.xxxx"))
                throw unexpected(sid.lan_neighbor);
        }
    }
    for (const Json& each : items_of(entry, "adjSid"))
        if (const Label label = bounded(each, "sid", last_label);
            each.value("flagV", false) && !each.value("flagB", false) && label >= first_free_label)
            reach.labels.insert(each.value("flagF", false) ? reach.labels.end() : reach.labels.begin(),
                                label);
    return reach;
}

Locator parse_locator(const Json& entry) {
    Locator locator{parsed_member<Prefix>(entry, "prefix"), entry.value("metric", 0U),
                    bounded(entry, "algorithm", 255), bounded(entry, "mtId", 4095),
                    entry.value("flagD", false)};
    if (locator.prefix.address.family != AF_INET6)
        throw unexpected(locator.prefix.text());
    for (const Json& more : items_of(entry, "subtlvs"))
        for (const Json& end : items_of(more, "srv6EndSid"))
            locator.sids.push_back(parse_sid(sid_member(end, "sidValue"), end.value("endpointBehavior", ""),
                                             end.value("subsubtlvs", Json::object())));
    return locator;
}

void parse_prefix(const Json& entry, const char* name, const char* metric, topology::Router& router) {
    using topology::LastHop;
    auto prefix = parsed_member<Prefix>(entry, name);
    prefix.address = prefix.address.masked(prefix.length);
    router.prefixes[prefix] = entry.value(metric, 0U);
    for (const Json& more : items_of(entry, "subtlvs")) {
        for (const Json& sid : items_of(more, "sr")) {
            const auto flags = sid.value("flags", Json::object());
            const bool is_absolute = sid.contains("label");
            const uint32_t value = sid.value(is_absolute ? "label" : "index", 0U);
            if (sid.value("alg", 0U) <= topology::strict_spf &&
                (!is_absolute || (value >= first_free_label && value <= last_label)))
                router.sids.push_back({prefix, sid.value("alg", uint8_t{0}), value, is_absolute, false,
                                       flags.value("node", false),
                                       flags.value("explicitNull", false) ? LastHop::explicit_null
                                       : flags.value("noPHP", false)      ? LastHop::no_php
                                                                          : LastHop::php});
        }
    }
}

LabelBlock parse_block(const Json& lsp, const char* name) {
    LabelBlock block;
    for (const Json& range : items_of(lsp, name)) {
        const uint64_t first = range.value("globalBlockBase", 0U);
        const uint64_t end = first + range.value("globalBlockRange", 0U);
        if (first >= first_free_label && end > first && end - 1 <= last_label)
            block.ranges.push_back({static_cast<Label>(first), static_cast<Label>(end - 1)});
    }
    return block;
}

Lsp parse_lsp(const Json& entry, std::string id, unsigned level) {
    const auto hex = [&](const char* name) {
        return static_cast<uint32_t>(std::strtoul(entry.value(name, "").c_str(), nullptr, 16));
    };
    // A purged one has its time in brackets, as text.
    const bool is_live = entry.contains("holdtime") && entry["holdtime"].is_number();
    Lsp lsp{std::move(id),
            level,
            entry.at("lsp").value("own", "") == "*",
            hex("seqNumber"),
            hex("chksum") & 0xffff,
            is_live ? bounded(entry, "holdtime", 0xffff) : 0};
    auto& router = lsp.router;
    router.name = printable(entry.value("hostname", ""));
    router.router_id = Address::parse(entry.value("teRouterId", ""));
    router.is_overloaded = entry.value("attPOl", "").ends_with('1');
    router.srgb = parse_block(entry, "segmentRoutingGb");
    router.srlb = parse_block(entry, "segmentRoutingLb");
    if (entry.contains("msd"))
        router.label_depth = bounded(entry, "msd", 255);
    for (const Json& each : items_of(entry, "extReach"))
        if (each.value("mtId", "Extended") == "Extended")
            lsp.neighbors.push_back(parse_reach(each));
    for (const Json& each : items_of(entry, "extIpReach"))
        parse_prefix(each, "ipReach", "ipReachMetric", router);
    for (const Json& each : items_of(entry, "ipv6Reach"))
        parse_prefix(each, "prefix", "metric", router);
    for (const Json& each : items_of(entry, "srv6Locator"))
        lsp.locators.push_back(parse_locator(each));
    return lsp;
}

// They come in the order of their ids, which tells apart routers of one name.
void parse_level(const Json& level, const SystemIds& ids, std::vector<Lsp>& lsps) {
    constexpr size_t suffix_size = 6;
    std::string previous;
    for (const Json& entry : items_of(level, "lsps")) {
        const std::string printed = entry.at("lsp").at("id");
        const auto suffix = printed.substr(printed.size() - std::min(printed.size(), suffix_size));
        if (!has_form(suffix, ".xx-xx"))
            throw unexpected(printed);
        const auto name = printed.substr(0, printed.size() - suffix_size);
        auto id = ids.find(name, previous.substr(0, 14)) + suffix;
        if (id <= previous)
            id = ids.find(name, previous) + suffix;
        if (id.size() > suffix_size && id > previous) // else its name came or went meanwhile
            lsps.push_back(parse_lsp(entry, previous = id, bounded(level, "id", 2) == 1 ? 1 : 2));
    }
}

std::vector<Adjacency> parse_neighbors(const std::string& text, const std::string& instance,
                                       const SystemIds& ids) {
    std::vector<Adjacency> found;
    bool is_ours = false;
    for (const auto line : split(text, '\n')) {
        auto words = words_of(line);
        const size_t depth = line.find_first_not_of(' ');
        if (depth == 0)
            is_ours = line == "Area " + instance + ':';
        if (!is_ours || depth == 0 || words.empty())
            continue;
        if (depth == 1) {
            found.push_back({.system_id = ids.find(words[0]), .hostname = printable(words[0])});
        } else if (found.empty()) {
            continue;
        } else if (auto& adjacency = found.back(); words[0] == "Interface:" && words.size() >= 6) {
            adjacency.interface = words[1].substr(0, words[1].size() - 1);
            adjacency.levels = words[3] == "1," ? 1 : words[3] == "2," ? 2 : 3;
            adjacency.state = words[5] == "Up," ? "up" : words[5] == "Initializing," ? "init" : "down";
        } else if (line.find("LAN id:") != std::string::npos) {
            adjacency.is_on_lan = true;
        } else if (const auto address = Address::parse(words[0])) {
            adjacency.addresses.push_back(*address);
        } else if (const auto label = parse_number<Label>(words.back());
                   label && line.find("Adjacency-SID:") != std::string::npos && *label >= first_free_label &&
                   *label <= last_label) {
            adjacency.labels.push_back(*label);
        }
    }
    std::erase_if(found,
                  [](const Adjacency& each) { return each.system_id.empty() || each.interface.empty(); });
    return found;
}

} // namespace

Database parse_reports(const Reports& reports, const std::string& instance) try {
    const SystemIds ids(reports.hostnames);
    Database database{.adjacencies = parse_neighbors(reports.neighbors, instance, ids)};
    const auto all = Json::parse(reports.database);
    if (!all.is_object() || (!all.empty() && !all.contains("areas")))
        throw unexpected("the database has no \"areas\"");
    for (const Json& area : items_of(all, "areas"))
        if (area.at("area").at("name") == instance)
            for (const Json& level : items_of(area, "levels"))
                parse_level(level, ids, database.lsps);
    return database;
} catch (const Json::exception& error) {
    throw unexpected(error.what());
}

} // namespace srv6::isis
