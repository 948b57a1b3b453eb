// SPDX-License-Identifier: Apache-2.0
#include "yang/values.h"

#include <algorithm>
#include <arpa/inet.h>
#include <array>
#include <charconv>

#include <fmt/core.h>
#include <libyang/libyang.h>
#include <libyang/plugins_types.h>

#include "common/text.h"
#include "yang/schema.h"
#include "yang/sized_array.h"
#include "yang/synonyms.h"

namespace srv6::yang {
namespace {

template <typename T>
const T* as(const lysc_type* type) {
    return reinterpret_cast<const T*>(type);
}

// The type's members, with unions and leafrefs looked through.
void add_members(const lysc_type* type, std::vector<const lysc_type*>& members) {
    if (type->basetype == LY_TYPE_LEAFREF)
        add_members(as<lysc_type_leafref>(type)->realtype, members);
    else if (type->basetype == LY_TYPE_UNION)
        for (const auto* member : items(as<lysc_type_union>(type)->types))
            add_members(member, members);
    else
        members.push_back(type);
}

std::vector<const lysc_type*> members_of(const lysc_node* leaf) {
    std::vector<const lysc_type*> members;
    add_members(reinterpret_cast<const lysc_node_leaf*>(leaf)->type, members);
    return members;
}

// 0 for what is no unsigned integer. The modules have no signed ones.
uint64_t largest_value(const lysc_type* type) {
    switch (type->basetype) {
    case LY_TYPE_UINT8:
        return UINT8_MAX;
    case LY_TYPE_UINT16:
        return UINT16_MAX;
    case LY_TYPE_UINT32:
        return UINT32_MAX;
    case LY_TYPE_UINT64:
        return UINT64_MAX;
    default:
        return 0;
    }
}

// Compiled types forget their typedef, but keep the plugin that it selected.
bool is_typedef(const lysc_type* type, std::string_view name) {
    return type->basetype == LY_TYPE_STRING &&
           std::string_view(type->plugin->id).find(name) != std::string_view::npos;
}

bool is_mac_address(const lysc_type* type) {
    return type->basetype == LY_TYPE_STRING &&
           std::ranges::any_of(items(as<lysc_type_str>(type)->patterns), [](const lysc_pattern* pattern) {
               return std::string_view(pattern->expr).ends_with("(:[0-9a-fA-F]{2}){5}");
           });
}

// Decimal even with a leading zero, which libyang would read as octal.
void normalize_integer(std::string& text) {
    const bool hex = text.starts_with("0x") || text.starts_with("0X");
    uint64_t value = 0;
    std::string_view digits = text;
    if (hex)
        digits.remove_prefix(std::string_view("0x").size());
    else if (digits.starts_with('+'))
        digits.remove_prefix(1);
    const auto result = std::from_chars(digits.begin(), digits.end(), value, hex ? 16 : 10);
    if (result.ec == std::errc() && result.ptr == digits.end())
        text = std::to_string(value);
}

void normalize_mac(std::string& text) {
    constexpr size_t digit_count = 12;
    constexpr size_t size_in_pairs = std::string_view("02-00-00-00-00-01").size();
    constexpr size_t size_in_fours = std::string_view("0200.0000.0001").size();
    auto digits = text;
    std::erase_if(digits, [](char c) { return c == ':' || c == '-' || c == '.'; });
    if (digits.size() != digit_count || (text.size() != size_in_pairs && text.size() != size_in_fours))
        return;
    text.clear();
    for (size_t i = 0; i < digits.size(); i++) {
        if (i > 0 && i % 2 == 0)
            text += ':';
        text += static_cast<char>(std::tolower(digits[i]));
    }
}

std::optional<BadValue> normalize_prefix(int family, std::string& text) {
    const unsigned width = family == AF_INET ? 32 : 128;
    const auto slash = text.find('/');
    std::array<uint8_t, 16> bytes{};
    if (inet_pton(family, text.substr(0, slash).c_str(), bytes.data()) != 1)
        return std::nullopt;
    if (slash == std::string::npos) {
        text += fmt::format("/{}", width);
        return std::nullopt;
    }
    unsigned length = width;
    std::from_chars(text.data() + slash + 1, text.data() + text.size(), length);
    auto network = bytes;
    for (unsigned bit = length; bit < width; bit++)
        network.at(bit / 8) &= ~(0x80 >> bit % 8);
    if (network == bytes)
        return std::nullopt;
    std::array<char, INET6_ADDRSTRLEN> name{};
    return BadValue{fmt::format("{} has host bits beyond its prefix length", in_quotes(text)),
                    fmt::format("write {}/{}, or a longer length",
                                inet_ntop(family, network.data(), name.data(), name.size()), length)};
}

std::vector<const lysc_ident*> identities(const lysc_type* type) {
    return derived_identities(items(as<lysc_type_identityref>(type)->bases).front());
}

void normalize_identity(const lysc_type* type, std::string& text) {
    auto matches = identities(type);
    std::erase_if(matches, [&](const lysc_ident* identity) { return text != identity->name; });
    if (matches.size() == 1)
        text = fmt::format("{}:{}", matches[0]->module->name, text);
}

ValueForm form_of(const lysc_type* type) {
    using enum ValueForm::Kind;
    if (largest_value(type) > 0) {
        const lysc_range* range = as<lysc_type_num>(type)->range;
        if (!range)
            return {.kind = integer, .most = largest_value(type)};
        const auto parts = items(range->parts);
        return {.kind = integer, .least = parts.front().min_u64, .most = parts.back().max_u64};
    }
    ValueForm form{type->basetype == LY_TYPE_BOOL ? boolean : text};
    if (type->basetype == LY_TYPE_ENUM)
        for (const auto& item : items(as<lysc_type_enum>(type)->enums))
            form.names.emplace_back(item.name);
    if (type->basetype == LY_TYPE_IDENT)
        for (const auto* identity : identities(type))
            form.names.insert(form.names.end(),
                              {identity->name, fmt::format("{}:{}", identity->module->name, identity->name)});
    if (!form.names.empty())
        form.kind = choice;
    return form;
}

// Empty unless the integer type's range is a list of single values.
std::vector<std::string> listed_numbers(const lysc_type* type) {
    const lysc_range* range = as<lysc_type_num>(type)->range;
    std::vector<std::string> numbers;
    if (!range)
        return numbers;
    for (const auto& part : items(range->parts)) {
        if (part.min_u64 != part.max_u64)
            return {};
        numbers.push_back(std::to_string(part.min_u64));
    }
    return numbers;
}

// What the type takes, to follow "use".
std::string describe(const lysc_type* type, std::string_view written) {
    const auto form = form_of(type);
    if (form.kind == ValueForm::Kind::integer && listed_numbers(type).size() > 1)
        return "one of " + join(listed_numbers(type), ", ");
    if (form.kind == ValueForm::Kind::integer)
        return fmt::format("a whole number from {} to {}", form.least, form.most);
    if (form.kind == ValueForm::Kind::boolean)
        return "true or false";
    if (type->basetype == LY_TYPE_ENUM)
        return "one of " + join(form.names, ", ");
    if (type->basetype == LY_TYPE_IDENT)
        return fmt::format("a known name; the nearest is '{}'",
                           meant_by(without_module(written), form.names));
    if (is_mac_address(type))
        return "a MAC address such as 02:00:00:00:00:01";
    for (const auto& [name, example] : {std::pair{"ipv4-prefix", "an IPv4 prefix such as 192.0.2.0/24"},
                                        {"ipv6-prefix", "an IPv6 address or prefix such as 2001:db8::/32"},
                                        {"ipv4-address", "an IPv4 address such as 192.0.2.1"},
                                        {"ipv6-address", "an IPv6 address such as 2001:db8::1"}})
        if (is_typedef(type, name))
            return example;
    const auto patterns = items(as<lysc_type_str>(type)->patterns);
    return patterns.empty() ? "text that is not empty"
                            : fmt::format("text that matches {}", patterns.back()->expr);
}

} // namespace

std::optional<BadValue> normalize_value(const lysc_node* leaf, std::string& text) {
    // RFC 7950 9.4. libyang would take these, and then refuse its own output.
    if (std::ranges::any_of(text, [](uint8_t c) { return c < ' ' && c != '\t' && c != '\n' && c != '\r'; }))
        return BadValue{fmt::format("{} has a control character", in_quotes(text)), "remove it"};
    for (const auto* type : members_of(leaf)) {
        std::optional<BadValue> bad;
        if (largest_value(type) > 0)
            normalize_integer(text);
        else if (type->basetype == LY_TYPE_IDENT)
            normalize_identity(type, text);
        else if (type->basetype == LY_TYPE_BOOL && (text == "True" || text == "TRUE"))
            text = "true";
        else if (type->basetype == LY_TYPE_BOOL && (text == "False" || text == "FALSE"))
            text = "false";
        else if (is_typedef(type, "ipv4-prefix"))
            bad = normalize_prefix(AF_INET, text);
        else if (is_typedef(type, "ipv6-prefix"))
            bad = normalize_prefix(AF_INET6, text);
        else if (is_mac_address(type))
            normalize_mac(text);
        if (bad)
            return bad;
    }
    return std::nullopt;
}

std::optional<BadValue> check_value(const lysc_node* leaf, const std::string& text,
                                    std::string_view written) {
    const auto result =
        lyd_value_validate(nullptr, leaf, text.c_str(), text.size(), nullptr, nullptr, nullptr);
    if (result == LY_SUCCESS || result == LY_EINCOMPLETE)
        return std::nullopt;
    std::vector<std::string> choices;
    for (const auto* type : members_of(leaf))
        choices.push_back(describe(type, written));
    return BadValue{fmt::format("{} is not a valid {}", in_quotes(written), leaf->name),
                    "use " + join(choices, ", or ")};
}

std::vector<ValueForm> value_forms(const lysc_node* leaf) {
    std::vector<ValueForm> forms;
    std::ranges::transform(members_of(leaf), std::back_inserter(forms), form_of);
    return forms;
}

const lysc_node* sole_required_leaf(const lysc_node* list) {
    std::vector<const lysc_node*> required;
    for (const auto* child : schema_children(list))
        if (child->nodetype == LYS_LEAF && !is_index(child) &&
            (lysc_is_key(child) || child->flags & LYS_MAND_TRUE))
            required.push_back(child);
    return required.size() == 1 ? required[0] : nullptr;
}

bool is_index(const lysc_node* leaf) {
    return lysc_is_key(leaf) && std::string_view(leaf->name).ends_with("index") &&
           largest_value(members_of(leaf).front()) > 0;
}

} // namespace srv6::yang
