// SPDX-License-Identifier: Apache-2.0
// Reads what `ip -j` prints of routes, nexthop objects and rules.
#include <linux/rtnetlink.h>

#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "agent/host/seg6.h"
#include "agent/offline/kernel_routing.h"
#include "common/text.h"
#include "yang/diagnostics.h"
#include "yang/syntax.h"

namespace srv6::offline {
namespace {

using yang::Syntax;
using Texts = std::vector<std::string>;

// Thrown for a value that is not understood.
struct Unreadable {
    std::string reason;
};

// An object's values by name, with those of the objects in it.
struct Fields : std::map<std::string, Texts> {
    Texts all(const std::string& name) const { return contains(name) ? at(name) : Texts{}; }
    std::string first(const std::string& name) const {
        return contains(name) && !at(name).empty() ? at(name).front() : "";
    }
    std::optional<uint32_t> number(const std::string& name) const {
        return parse_number<uint32_t>(first(name));
    }
};

// A route, a next hop, a nexthop object or a rule.
struct Entry {
    Fields fields;
    Fields encap;
    std::vector<Entry> parts; // the next hops of a route, or the members of a group
};

void flatten(const Syntax& syntax, const std::string& name, Syntax::Id value, Fields& into) {
    auto& texts = into[name == "encap_type" ? "encap" : name];
    if (syntax[value].kind == Syntax::Kind::mapping)
        for (const auto& inner : syntax.members(value))
            flatten(syntax, std::string(syntax.text(inner.key)), inner.value, into);
    else if (syntax[value].kind == Syntax::Kind::sequence)
        for (const auto item : syntax.items(value))
            flatten(syntax, name, item, into);
    else
        texts.emplace_back(syntax.text(value));
}

// Newer iproute2 nests the encapsulation. Older has its fields inline up to "dev", so that a route may have
// "table" twice.
Entry read_entry(const Syntax& syntax, Syntax::Id id) {
    Entry entry;
    bool is_inline = false;
    for (const auto& member : syntax.members(id)) {
        const std::string name(syntax.text(member.key));
        if (name == "encap")
            is_inline = syntax[member.value].kind == Syntax::Kind::scalar;
        else if (name == "dev" || name == "gateway" || name == "via")
            is_inline = false;
        if (name == "nexthops" || name == "group")
            for (const auto part : syntax.items(member.value))
                entry.parts.push_back(read_entry(syntax, part));
        else if (name != "nh_info") // which `ip -d` adds, and which repeats the rest
            flatten(syntax, name, member.value, is_inline || name == "encap" ? entry.encap : entry.fields);
    }
    return entry;
}

// The outputs of several commands may follow each other. Returns the end of the one at `start`.
size_t end_of_output(std::string_view text, size_t start) {
    constexpr std::string_view seam = "]\n[";
    const size_t found = text.find(seam, start);
    return found == std::string_view::npos ? text.size() : found + seam.find('[');
}

std::vector<Entry> read_entries(yang::Source& source) {
    std::vector<Entry> entries;
    size_t start = 0;
    try {
        yang::normalize_text(source.text);
        do { // an empty text is parsed too, and so reported
            const size_t end = end_of_output(source.text, start);
            const auto syntax = yang::parse_json(std::string_view(source.text).substr(start, end - start));
            if (syntax[syntax.root()].kind != Syntax::Kind::sequence)
                throw yang::SyntaxError{0, "this is not a list of routes", ""};
            for (const auto item : syntax.items(syntax.root()))
                entries.push_back(read_entry(syntax, item));
            start = end;
        } while (start < source.text.size());
    } catch (const yang::SyntaxError& error) {
        yang::Problems problems;
        problems.add_at(start + error.offset, "", error.cause,
                        "give the output of: ip -j -N route show table all");
        problems.throw_if_any({&source, 1});
    }
    return entries;
}

uint32_t table_number(const std::string& name) {
    static const std::map<std::string, uint32_t> known{{"", RT_TABLE_MAIN},
                                                       {"main", RT_TABLE_MAIN},
                                                       {"default", RT_TABLE_DEFAULT},
                                                       {"local", RT_TABLE_LOCAL},
                                                       {"unspec", RT_TABLE_UNSPEC}};
    const auto number = known.contains(name) ? known.at(name) : parse_number<uint32_t>(name);
    if (!number)
        throw Unreadable{fmt::format("the number of table {} is not known; use 'ip -N'", in_quotes(name))};
    return *number;
}

Prefix prefix_of(const std::string& text) {
    const auto prefix = Prefix::parse(text);
    if (!prefix)
        throw Unreadable{in_quotes(text) + " is no prefix"};
    return {prefix->address.masked(prefix->length), prefix->length};
}

// By name, or by number with `ip -N`.
KernelRoute::Type type_named(const std::string& name) {
    const auto is_one_of = [&](std::initializer_list<std::string_view> names) {
        return std::ranges::count(names, name) > 0;
    };
    if (is_one_of({"", "unicast", "1"}))
        return KernelRoute::Type::unicast;
    if (is_one_of({"blackhole", "6", "unreachable", "7", "prohibit", "8"}))
        return KernelRoute::Type::reject;
    return is_one_of({"throw", "9"}) ? KernelRoute::Type::passes_on : KernelRoute::Type::own;
}

uint8_t tos_of(const Fields& fields) {
    const auto text = fields.first("tos") + fields.first("dsfield");
    if (!text.empty() && !text.starts_with("0x"))
        throw Unreadable{fmt::format("the number of TOS {} is not known; use 'ip -N'", in_quotes(text))};
    return std::strtoul(text.c_str(), nullptr, 16);
}

std::optional<Encapsulation> encapsulation_of(const Fields& encap) {
    const auto kind = encap.first("encap");
    if (kind != "seg6" && kind != "seg6local")
        return std::nullopt;
    if (encap.contains("hmac"))
        throw Unreadable{"it has an HMAC"};
    const auto flavors = encap.all("flavors");
    const bool has_csids = std::ranges::count(flavors, "next-csid") > 0;
    const host::Seg6 named{.name = encap.first(kind == "seg6" ? "mode" : "action"),
                           .has_psp = !has_csids && std::ranges::count(flavors, "psp") > 0};
    Encapsulation read{.is_sid = kind == "seg6local",
                       .behavior = named.behavior(),
                       .next_hop = Address::parse(encap.first("nh6") + encap.first("nh4")),
                       .egress = encap.first("oif"),
                       .block_length = has_csids ? encap.number("lblen").value_or(32) : 0,
                       .csid_length = has_csids ? encap.number("nflen").value_or(16) : 0};
    if (encap.contains("table") || encap.contains("vrftable")) // a route has only one of the two
        read.table = table_number(encap.first("vrftable") + encap.first("table"));
    for (const auto& text : encap.all("segs"))
        read.segments.push_back(prefix_of(text).address);
    if (named.inserts() && !read.segments.empty() &&
        read.segments.back() == Address{}) // the place for the destination
        read.segments.pop_back();
    return read;
}

class Parser {
public:
    KernelRouting parse(const std::vector<Entry>& entries) {
        for (const auto& entry : entries)
            if (const auto id = entry.fields.number("id"); id && !entry.fields.contains("dst"))
                objects_[*id] = &entry;
        for (const auto& entry : entries) {
            try {
                if (entry.fields.contains("priority"))
                    add_rule(entry.fields);
                else if (entry.fields.contains("dst"))
                    add_route(entry);
            } catch (const Unreadable& unreadable) {
                const auto name = entry.fields.contains("priority")
                                      ? "rule of priority " + entry.fields.first("priority")
                                      : "route to " + entry.fields.first("dst");
                routing_.warnings.push_back(
                    fmt::format("left out the {}: {}", printable(name), unreadable.reason));
            }
        }
        return std::move(routing_);
    }

private:
    const Entry& object(std::optional<uint32_t> id) const {
        if (!id || !objects_.contains(*id))
            throw Unreadable{
                "it names a nexthop object, which may encapsulate; add the output of 'ip -j nexthop'"};
        return *objects_.at(*id);
    }

    static KernelLeg leg_of(const Entry& entry, std::optional<uint32_t> weight) {
        return {.device = entry.fields.first("dev"),
                .gateway = Address::parse(entry.fields.first("gateway") + entry.fields.first("host")),
                .weight = weight,
                .seg6 = encapsulation_of(entry.encap)};
    }

    std::vector<KernelLeg> legs_of(const Entry& route) const {
        // With nexthop_compat_mode=0 a route has only its object's id.
        const bool is_bare =
            route.fields.contains("nhid") && !route.fields.contains("dev") && route.parts.empty();
        const auto& holder = is_bare ? object(route.fields.number("nhid")) : route;
        if (holder.parts.empty())
            return {leg_of(holder, std::nullopt)};
        std::vector<KernelLeg> legs;
        for (const auto& part : holder.parts)
            legs.push_back(
                leg_of(is_bare ? object(part.fields.number("id")) : part, part.fields.number("weight")));
        return legs;
    }

    void add_route(const Entry& entry) {
        const auto& fields = entry.fields;
        const auto everything = fields.contains("pref") ? "::/0" : "0.0.0.0/0"; // only IPv6 routes have that
        KernelRoute route{
            .destination = prefix_of(fields.first("dst") == "default" ? everything : fields.first("dst")),
            .table = table_number(fields.first("table")),
            .metric = fields.number("metric").value_or(0),
            .type = type_named(fields.first("type")),
            .has_more = fields.contains("expires") || fields.contains("mtu") || fields.contains("hoplimit")};
        if (fields.contains("from"))
            route.source = prefix_of(fields.first("from"));
        route.tos = tos_of(fields);
        try {
            if (route.type == KernelRoute::Type::unicast)
                route.legs = legs_of(entry);
        } catch (const Unreadable& unreadable) { // it still hides shorter routes
            route.defect = unreadable.reason;
        }
        if (entry.encap.contains("vrftable"))
            routing_.vrf_tables.insert(table_number(entry.encap.first("vrftable")));
        routing_.routes.push_back(std::move(route));
    }

    void add_rule(const Fields& fields) {
        constexpr uint32_t priority_of_main = 32766;
        static const std::set<std::string> plain{"priority", "src", "srclen", "iif", "table", "protocol"};
        KernelRule rule{.priority = fields.number("priority").value_or(0),
                        .ingress = fields.first("iif"),
                        .selects_by_more = std::ranges::any_of(
                            fields, [](const auto& each) { return !plain.contains(each.first); })};
        constexpr uint32_t local_table = 255;
        // One that rejects or jumps keeps packets from the main table.
        rule.table = fields.contains("table") ? table_number(fields.first("table")) : host::main_table;
        if (fields.contains("l3mdev") || rule.table == local_table || rule.priority >= priority_of_main)
            return;
        if (fields.first("src") != "all") {
            rule.source = prefix_of(fields.first("src") +
                                    (fields.contains("srclen") ? '/' + fields.first("srclen") : ""));
            rule.family = rule.source->address.family;
        }
        routing_.rules.push_back(std::move(rule));
    }

    std::map<uint32_t, const Entry*> objects_;
    KernelRouting routing_;
};

} // namespace

KernelRouting parse_routing(yang::Source text) {
    return Parser().parse(read_entries(text));
}

} // namespace srv6::offline
