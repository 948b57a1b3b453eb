// SPDX-License-Identifier: Apache-2.0
#include "agent/intent/fields.h"

#include <algorithm>

#include <netinet/in.h>

#include <fmt/core.h>

#include "agent/host/host.h"
#include "common/text.h"

namespace srv6::intent {

std::optional<Address> read_unicast(Node leaf, Problems& problems) {
    if (!leaf)
        return std::nullopt;
    const auto address = Address::parse(leaf.text().substr(0, leaf.text().find('/')));
    if (!address)
        problems.add(leaf, fmt::format("{} has a zone", in_quotes(leaf.text())),
                     "remove the part from '%' on");
    else if (!address->is_unicast())
        problems.add(leaf, fmt::format("{} is not a unicast address", address->text()), "use one that is");
    return address;
}

std::optional<Address> read_source(Node leaf, Problems& problems) {
    const auto address = read_unicast(leaf, problems);
    if (address && address->is_link_local())
        problems.add(leaf, "a link-local source cannot leave its link",
                     "use a routable address of this node");
    return address;
}

std::optional<Address> read_segment(Node leaf, Problems& problems) {
    const auto address = read_unicast(leaf, problems);
    if (address && address->is_link_local())
        problems.add(leaf, fmt::format("{} is link-local, so it cannot be a segment", address->text()),
                     "use a SID or a routable address");
    return address;
}

Label read_label(Node leaf, Problems& problems) {
    if (leaf.identity() == "implicit-null-label")
        problems.add(leaf, "implicit null never stands in a stack", "remove it");
    return leaf.number(leaf.identity() == "ipv6-explicit-null-label" ? ipv6_explicit_null
                                                                     : ipv4_explicit_null);
}

std::vector<Label> read_stack(std::span<const Node> entries, std::string_view leaf, Problems& problems) {
    check_limit(entries, MAX_LABELS, "labels", problems);
    std::vector<Label> labels;
    for (const Node entry : entries)
        labels.push_back(read_label(entry[leaf], problems));
    return labels;
}

std::string read_interface(Node leaf, Problems& problems) {
    const auto name = leaf.text();
    constexpr size_t longest = 127; // of an alternative name
    const auto is_valid = [&] {
        if (name.starts_with(host::alias_prefix))
            return name != host::alias_prefix;
        return !name.empty() && name.size() <= longest &&
               name.find_first_of("/: \t\n\r") == std::string_view::npos;
    };
    if (leaf && !is_valid())
        problems.add(
            leaf, fmt::format("{} cannot be the name of an interface", in_quotes(name)),
            fmt::format("use 1 to {} characters, without '/', ':' or spaces; or put '{}' before an alias",
                        longest, host::alias_prefix));
    return std::string(name);
}

std::optional<uint8_t> read_protocol(Node leaf) {
    static const std::map<std::string_view, uint8_t> named{{"icmp", IPPROTO_ICMP},
                                                           {"tcp", IPPROTO_TCP},
                                                           {"udp", IPPROTO_UDP},
                                                           {"icmpv6", IPPROTO_ICMPV6},
                                                           {"sctp", IPPROTO_SCTP}};
    if (!leaf)
        return std::nullopt;
    return named.contains(leaf.text()) ? named.at(leaf.text()) : leaf.number();
}

uint32_t read_table(Node leaf, Problems& problems) {
    if (leaf && leaf.number() == 0)
        problems.add(leaf, "0 is not a table", "use 1 or more; the main routing table is 254");
    return leaf.number();
}

bool check_limit(std::span<const Node> entries, size_t limit, std::string_view what, Problems& problems) {
    if (entries.size() > limit)
        problems.add(entries[limit],
                     fmt::format("there are {} {}, and the limit is {}", entries.size(), what, limit),
                     "remove some");
    return entries.size() <= limit;
}

void check_function(Node leaf, const Locator& locator, Problems& problems) {
    const uint32_t function = leaf.number();
    if (leaf && function == 0 && locator.csid == Csid::next)
        problems.add(leaf, "function 0 of a NEXT-CSID locator is the locator itself, uN", "use 1 or more");
    else if (function > locator.max_function())
        problems.add(
            leaf, fmt::format("function {:#x} does not fit in {} bits", function, locator.function_length),
            fmt::format("use at most {:#x}, or raise the locator's function-length", locator.max_function()));
}

void require_source(Node user, Problems& problems) {
    Node root = user;
    while (root && root.name() != "segment-routing")
        root = root.parent();
    const Node encapsulation = root["srv6"]["encapsulation"];
    if (!encapsulation["source-address"] && !problems.is_incomplete(encapsulation) &&
        !problems.is_incomplete(root["srv6"]) && !problems.is_incomplete(nullptr))
        problems.add(user, fmt::format("this {} needs a source for its outer header", user.name()),
                     "set srv6/encapsulation/source-address");
}

std::vector<Node> entries_by(Node parent, std::string_view list, std::string_view key) {
    auto entries = parent.entries(list);
    std::ranges::sort(entries, {}, [&](Node entry) { return entry[key].number(); });
    return entries;
}

} // namespace srv6::intent
