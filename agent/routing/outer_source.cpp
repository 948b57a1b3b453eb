// SPDX-License-Identifier: Apache-2.0
#include "agent/routing/outer_source.h"

#include <linux/if_addr.h>
#include <linux/if_addrlabel.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include "agent/host/seg6.h"

namespace srv6::routing {
namespace {

unsigned common_bits(const Address& a, const Address& b, unsigned most) {
    unsigned length = 0;
    while (length < most && a.bits(length, 1) == b.bits(length, 1))
        length++;
    return length;
}

// Keeps the candidates that score best. RFC 6724 5 is a series of these.
template <typename Candidates, typename Score>
void keep_best(Candidates& candidates, Score score) {
    if (candidates.size() < 2)
        return;
    const auto best = score(*std::ranges::max_element(candidates, {}, score));
    std::erase_if(candidates, [&](const auto* each) { return score(each) != best; });
}

} // namespace

void OuterSource::load() {
    host::dump_whole(NETLINK_ROUTE, host::Request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{.ifa_family = AF_INET6}),
                     "the addresses", [&](const nlmsghdr& reply) { apply(reply); });
    poll();
}

bool OuterSource::apply(const nlmsghdr& event) {
    const auto& header = host::header_of<ifaddrmsg>(event);
    if (header.ifa_family != AF_INET6 || header.ifa_scope >= RT_SCOPE_LINK)
        return false;
    const host::Attributes attributes(event, sizeof header);
    // With a peer, IFA_ADDRESS is the far end's.
    const auto bytes = attributes.bytes(attributes.has(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS);
    const host::Gateway key{header.ifa_index, Address{AF_INET6, from_bytes<decltype(Address::bytes)>(bytes)}};
    const bool is_tentative = (header.ifa_flags & (IFA_F_TENTATIVE | IFA_F_OPTIMISTIC)) == IFA_F_TENTATIVE;
    if (event.nlmsg_type == RTM_DELADDR || is_tentative)
        return addresses_.erase(key) > 0 && !given_;

    constexpr unsigned special = IFA_F_DEPRECATED | IFA_F_OPTIMISTIC | IFA_F_TEMPORARY | IFA_F_HOMEADDRESS;
    const Own own{.prefix_length = header.ifa_prefixlen,
                  .is_ordinary = header.ifa_scope == RT_SCOPE_UNIVERSE && !(header.ifa_flags & special)};
    return std::exchange(addresses_[key], own) != own && !given_;
}

std::vector<OuterSource::Label> OuterSource::read_labels() {
    std::vector<Label> labels;
    const auto take = [&](const nlmsghdr& reply) {
        const auto& header = host::header_of<ifaddrlblmsg>(reply);
        const host::Attributes attributes(reply, sizeof header);
        const Address address{AF_INET6, attributes.number<decltype(Address::bytes)>(IFAL_ADDRESS)};
        labels.push_back({.prefix = {address, header.ifal_prefixlen},
                          .ifindex = header.ifal_index,
                          .label = attributes.number<uint32_t>(IFAL_LABEL)});
    };
    host::dump_whole(NETLINK_ROUTE,
                     host::Request(RTM_GETADDRLABEL, NLM_F_DUMP, ifaddrlblmsg{.ifal_family = AF_INET6}),
                     "the address labels", take);
    return labels;
}

bool OuterSource::poll() {
    const auto given = host::tunnel_source();
    auto labels = given ? std::vector<Label>() : read_labels();
    const bool has_changed = given != given_ || labels != labels_;
    given_ = given;
    labels_ = std::move(labels);
    return has_changed;
}

std::optional<uint32_t> OuterSource::label_of(const Address& address, unsigned ifindex) const {
    for (const auto& row : labels_)
        if (row.prefix.contains(address) && (row.ifindex == 0 || row.ifindex == ifindex))
            return row.label;
    return std::nullopt;
}

// ipv6_dev_get_saddr() looks among the links of one VRF.
OuterSource::Candidates OuterSource::candidates(const Link& link) const {
    Candidates found;
    for (const auto& each : addresses_) {
        const auto* holder = links_.find(each.first.ifindex);
        if (holder && holder->table == link.table && (holder == &link || !link.uses_own_addresses_only))
            found.push_back(&each);
    }
    return found;
}

std::optional<Address> OuterSource::choose(const Link& link, const Address& destination) const {
    if (given_)
        return given_;
    auto left = candidates(link);
    if (left.empty() || !std::ranges::all_of(left, [](const auto* each) { return each->second.is_ordinary; }))
        return std::nullopt;
    keep_best(left, [&](const auto* each) { return each->first.ifindex == link.ifindex; }); // rule 5
    keep_best(left, [&](const auto* each) { return link.is_in_vrf() && each->first.ifindex == link.master; });
    keep_best(left, [&](const auto* each) { // rule 6
        return label_of(*each->first.address, each->first.ifindex) == label_of(destination, link.ifindex);
    });
    keep_best(left, [&](const auto* each) { // rule 8
        return common_bits(*each->first.address, destination, each->second.prefix_length);
    });
    // Among equals Linux goes by the order of its lists.
    const auto chosen = left.front()->first.address;
    const bool is_clear =
        std::ranges::all_of(left, [&](const auto* each) { return each->first.address == chosen; });
    return is_clear ? chosen : std::nullopt;
}

} // namespace srv6::routing
