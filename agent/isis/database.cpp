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

// For has_form(), in which an x stands for a hexadecimal digit.
constexpr std::string_view system_id_form = "xxxx.xxxx.xxxx";
constexpr std::string_view node_id_form = "xxxx.xxxx.xxxx.xx";
constexpr std::string_view lsp_suffix_form = ".xx-xx"; // the pseudonode and the fragment

const std::string ipv6_topology = "ipv6-unicast"; // of RFC 5120, as FRR names it
constexpr int ipv6_topology_id = 2;

Error unexpected(const std::string& what) {
    constexpr size_t most_quoted = 200;
    return {Error::Kind::failed,
            "FRR's answer is not as expected: " + printable(what.substr(0, most_quoted))};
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

std::string trimmed(std::string_view text) {
    const size_t first = text.find_first_not_of(' ');
    return first == std::string_view::npos
               ? ""
               : std::string(text.substr(first, text.find_last_not_of(' ') + 1 - first));
}

// FRR prints hostnames, cut to 14 characters in an LSP's id, where the model has system ids.
class SystemIds {
public:
    explicit SystemIds(const std::string& hostnames) {
        for (const auto line : split(hostnames, '\n')) {
            const auto words = words_of(line); // a level, a system id and a hostname
            if (words.size() >= 3 && has_form(words[1], system_id_form))
                add(words[1], trimmed(line.substr(line.find(words[1]) + system_id_size)));
        }
    }

    // Of the routers that share a name, the first id that is not below `least`. Empty if there is none.
    std::string find(const std::string& name, const std::string& least = "") const {
        if (has_form(name, system_id_form))
            return name;
        const auto named = ids_.find(name.substr(0, system_id_size));
        if (named == ids_.end())
            return "";
        const auto id = named->second.lower_bound(least);
        return id == named->second.end() ? "" : *id;
    }

    // Of the routers that have this whole name.
    std::set<std::string> all_named(const std::string& name) const {
        if (has_form(name, system_id_form))
            return {name};
        const auto named = by_whole_name_.find(name);
        return named == by_whole_name_.end() ? std::set<std::string>() : named->second;
    }

private:
    void add(const std::string& id, const std::string& name) {
        ids_[name.substr(0, system_id_size)].insert(id);
        by_whole_name_[name].insert(id);
    }

    std::map<std::string, std::set<std::string>> ids_;
    std::map<std::string, std::set<std::string>> by_whole_name_;
};

Sid parse_sid(const Address& address, const std::string& behavior, const Json& holder) {
    static const std::map<std::string, uint16_t> code_points{
        {"End", 1}, {"End.X", 5}, {"End.DT6", 18}, {"End.DT4", 19}, {"End.DT46", 20},
        {"uN", 43}, {"uA", 52},   {"uDT6", 62},    {"uDT4", 63},    {"uDT46", 64}};
    Sid sid{address};
    if (code_points.contains(behavior))
        sid.behavior = code_points.at(behavior);
    for (const Json& structure : items_of(holder, "srv6SidStructure"))
        sid.structure = SidStructure{.block = bounded(structure, "locBlockLen", 128),
                                     .node = bounded(structure, "locNodeLen", 128),
                                     .function = bounded(structure, "funcLen", 128),
                                     .argument = bounded(structure, "argLen", 128)};
    return sid;
}

Reach parse_reach(const Json& entry) {
    Reach reach{.neighbor = entry.at("id").get<std::string>(), .metric = bounded(entry, "metric", 0xffffff)};
    if (!has_form(reach.neighbor, node_id_form))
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
            if (!sid.lan_neighbor.empty() && !has_form(sid.lan_neighbor, system_id_form))
                throw unexpected(sid.lan_neighbor);
        }
    }
    // The flags are those of RFC 8667 2.2.1: V for a label, B for a backup, and F for IPv6.
    for (const Json& each : items_of(entry, "adjSid")) {
        const Label label = bounded(each, "sid", last_label);
        if (!each.value("flagV", false) || each.value("flagB", false) || label < first_free_label)
            continue;
        const bool is_for_ipv6 = each.value("flagF", false);
        reach.labels.insert(is_for_ipv6 ? reach.labels.end() : reach.labels.begin(), label);
    }
    return reach;
}

Locator parse_locator(const Json& entry) {
    Locator locator{.prefix = parsed_member<Prefix>(entry, "prefix"),
                    .metric = entry.value("metric", 0U),
                    .algorithm = bounded(entry, "algorithm", 255),
                    .topology = bounded(entry, "mtId", 4095),
                    .is_leaked_down = entry.value("flagD", false)};
    if (locator.prefix.address.family != AF_INET6)
        throw unexpected(locator.prefix.text());
    for (const Json& more : items_of(entry, "subtlvs"))
        for (const Json& end : items_of(more, "srv6EndSid"))
            locator.sids.push_back(parse_sid(sid_member(end, "sidValue"), end.value("endpointBehavior", ""),
                                             end.value("subsubtlvs", Json::object())));
    return locator;
}

topology::LastHop parse_last_hop(const Json& flags) {
    if (flags.value("explicitNull", false))
        return topology::LastHop::explicit_null;
    if (flags.value("noPHP", false))
        return topology::LastHop::no_php;
    return topology::LastHop::php;
}

void parse_prefix(const Json& entry, const char* name, const char* metric, topology::Router& router) {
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
                router.sids.push_back({.prefix = prefix,
                                       .algorithm = sid.value("alg", uint8_t{0}),
                                       .value = value,
                                       .is_absolute = is_absolute,
                                       .is_node = flags.value("node", false),
                                       .last_hop = parse_last_hop(flags)});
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
    Lsp lsp{.id = std::move(id),
            .printed_id = entry.at("lsp").at("id"),
            .level = level,
            .is_own = entry.at("lsp").value("own", "") == "*",
            .sequence = hex("seqNumber"),
            .checksum = hex("chksum") & 0xffff,
            .lifetime = is_live ? bounded(entry, "holdtime", 0xffff) : 0};
    auto& router = lsp.router;
    router.name = printable(entry.value("hostname", ""));
    router.router_id = Address::parse(entry.value("teRouterId", ""));
    // The attached, partition and overload bits, as in "0/0/1".
    router.is_overloaded = entry.value("attPOl", "").ends_with('1');
    router.srgb = parse_block(entry, "segmentRoutingGb");
    router.srlb = parse_block(entry, "segmentRoutingLb");
    if (entry.contains("msd"))
        router.label_depth = bounded(entry, "msd", 255);
    for (const Json& each : items_of(entry, "extReach")) {
        if (each.value("mtId", "Extended") == "Extended")
            lsp.neighbors.push_back(parse_reach(each));
        else if (each.value("mtName", "") == ipv6_topology)
            lsp.ipv6_neighbors.push_back(parse_reach(each));
    }
    for (const Json& each : items_of(entry, "mt")) {
        if (each.value("mtid", 0) != ipv6_topology_id) // its "mtDescription" is always "standard"
            continue;
        lsp.has_ipv6_topology = true;
        lsp.is_overloaded_in_ipv6 = each.value("overloadBit", false);
    }
    for (const Json& each : items_of(entry, "extIpReach"))
        parse_prefix(each, "ipReach", "ipReachMetric", router);
    for (const Json& each : items_of(entry, "ipv6Reach"))
        if (each.value("mtName", ipv6_topology) == ipv6_topology)
            parse_prefix(each, "prefix", "metric", router);
    for (const Json& each : items_of(entry, "srv6Locator"))
        lsp.locators.push_back(parse_locator(each));
    return lsp;
}

// LSPs come in the order of their ids, which tells apart routers of one name.
void parse_level(const Json& level, const SystemIds& ids, std::vector<Lsp>& lsps) {
    constexpr size_t suffix_size = lsp_suffix_form.size();
    std::string previous;
    for (const Json& entry : items_of(level, "lsps")) {
        const std::string printed = entry.at("lsp").at("id");
        const auto suffix = printed.substr(printed.size() - std::min(printed.size(), suffix_size));
        if (!has_form(suffix, lsp_suffix_form))
            throw unexpected(printed);
        const auto name = printed.substr(0, printed.size() - suffix_size);
        // It is another LSP of the previous router if that keeps the order, and else one of a later router.
        auto id = ids.find(name, previous.substr(0, system_id_size)) + suffix;
        if (id <= previous)
            id = ids.find(name, previous) + suffix;
        if (id.size() <= suffix_size || id <= previous)
            continue; // its hostname came or went between the reports
        previous = id;
        const unsigned level_number = bounded(level, "id", 2) == 1 ? 1 : 2;
        lsps.push_back(parse_lsp(entry, std::move(id), level_number));
    }
}

unsigned adjacency_levels(std::string_view word) {
    if (word == "1,")
        return 1;
    if (word == "2,")
        return 2;
    return 1 | 2;
}

const char* adjacency_state(std::string_view word) {
    if (word == "Up,")
        return "up";
    if (word == "Initializing,")
        return "init";
    return "down";
}

// One of the lines under a neighbor's name. `words` are those of the line, and there is at least one.
void parse_adjacency_line(std::string_view line, const std::vector<std::string>& words,
                          Adjacency& adjacency) {
    if (words[0] == "Interface:" && words.size() >= 6) {
        // Interface: eth0, Level: 2, State: Up, ...
        adjacency.interface = words[1].substr(0, words[1].size() - 1);
        adjacency.levels = adjacency_levels(words[3]);
        adjacency.state = adjacency_state(words[5]);
    } else if (line.find("LAN id:") != std::string::npos) {
        adjacency.is_on_lan = true;
    } else if (const auto address = Address::parse(words[0])) {
        adjacency.addresses.push_back(*address);
    } else if (line.find("Adjacency-SID:") != std::string::npos) {
        const auto label = parse_number<Label>(words.back());
        if (label && *label >= first_free_label && *label <= last_label)
            adjacency.labels.push_back(*label);
    }
}

std::vector<Adjacency> parse_neighbors(const std::string& text, const std::string& instance) {
    std::vector<Adjacency> found;
    bool is_ours = false;
    for (const auto line : split(text, '\n')) {
        const auto words = words_of(line);
        const size_t depth = line.find_first_not_of(' ');
        if (depth == 0)
            is_ours = line == "Area " + instance + ':';
        if (!is_ours || depth == 0 || words.empty())
            continue;
        if (depth == 1)
            found.push_back({.hostname = trimmed(line)});
        else if (!found.empty())
            parse_adjacency_line(line, words, found.back());
    }
    return found;
}

// The routers of one name that this node has links to, as often as it has, in the order of its LSPs.
std::vector<std::string> linked_among(const std::set<std::string>& ids, const Adjacency& adjacency,
                                      const std::vector<Lsp>& lsps) {
    std::vector<std::string> linked;
    for (const auto& lsp : lsps) {
        if (!lsp.is_own || lsp.level != (adjacency.levels == 1 ? 1 : 2))
            continue;
        for (const auto& reach : lsp.ipv6_neighbors.empty() ? lsp.neighbors : lsp.ipv6_neighbors) {
            if (reach.neighbor.ends_with(".00") && ids.contains(reach.neighbor.substr(0, system_id_size)))
                linked.push_back(reach.neighbor.substr(0, system_id_size));
            for (const auto& sid : reach.sids)
                if (ids.contains(sid.lan_neighbor))
                    linked.push_back(sid.lan_neighbor);
        }
    }
    return linked;
}

// FRR names a neighbor by its hostname alone. It lists adjacencies and links in one order, which tells
// namesakes apart.
void identify_neighbors(Database& database, const SystemIds& ids) {
    std::map<std::pair<std::string, unsigned>, size_t> seen;
    for (auto& adjacency : database.adjacencies) {
        const auto named = ids.all_named(adjacency.hostname);
        if (named.size() == 1) {
            adjacency.system_id = *named.begin();
        } else if (adjacency.state == "up") {
            const auto linked = linked_among(named, adjacency, database.lsps);
            const size_t position = seen[{adjacency.hostname, adjacency.levels}]++;
            adjacency.system_id = position < linked.size() ? linked[position] : "";
        }
        adjacency.hostname = printable(adjacency.hostname);
    }
    std::erase_if(database.adjacencies,
                  [](const Adjacency& each) { return each.system_id.empty() || each.interface.empty(); });
}

// A row has a system id, an algorithm and the four depths of RFC 9352 4.
std::map<std::string, unsigned> parse_decapsulation_depths(const std::string& table) {
    std::map<std::string, unsigned> depths;
    for (const auto line : split(table, '\n'))
        if (const auto words = words_of(line); words.size() == 6 && has_form(words[0], system_id_form))
            depths[words[0]] = parse_number<unsigned>(words.back()).value_or(0);
    return depths;
}

} // namespace

Database parse_reports(const Reports& reports, const std::string& instance) try {
    const SystemIds ids(reports.hostnames);
    Database database{.adjacencies = parse_neighbors(reports.neighbors, instance),
                      .decapsulation_depths = parse_decapsulation_depths(reports.depths)};
    const auto all = Json::parse(reports.database);
    if (!all.is_object() || (!all.empty() && !all.contains("areas")))
        throw unexpected("the database has no \"areas\"");
    for (const Json& area : items_of(all, "areas"))
        if (area.at("area").at("name") == instance)
            for (const Json& level : items_of(area, "levels"))
                parse_level(level, ids, database.lsps);
    identify_neighbors(database, ids);
    return database;
} catch (const Json::exception& error) {
    throw unexpected(error.what());
}

} // namespace srv6::isis
