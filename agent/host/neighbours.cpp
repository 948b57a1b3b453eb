// SPDX-License-Identifier: Apache-2.0
#include "agent/host/neighbours.h"

#include <algorithm>
#include <net/if.h>
#include <thread>

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "agent/host/netlink.h"
#include "common/error.h"

namespace srv6::host {
namespace {

struct Neighbour {
    std::optional<Mac> mac;
    bool is_permanent = false;
    bool is_managed = false;
    bool is_ours = false;
    uint16_t state = NUD_NONE;
};

std::map<Gateway, Neighbour> dump_neighbours(Netlink& netlink) {
    std::map<Gateway, Neighbour> found;
    netlink.ask(Request(RTM_GETNEIGH, NLM_F_DUMP, ndmsg{}), [&](const nlmsghdr& reply) {
        const auto& header = header_of<ndmsg>(reply);
        const Attributes attributes(reply, sizeof header);
        const Address address{header.ndm_family,
                              from_bytes<decltype(Address::bytes)>(attributes.bytes(NDA_DST))};
        const Gateway gateway{.ifindex = static_cast<unsigned>(header.ndm_ifindex), .address = address};
        found[gateway] =
            Neighbour{.mac = attributes.has(NDA_LLADDR) ? std::optional(attributes.number<Mac>(NDA_LLADDR))
                                                        : std::nullopt,
                      .is_permanent = (header.ndm_state & (NUD_PERMANENT | NUD_NOARP)) != 0,
                      .is_managed = (attributes.number<uint32_t>(NDA_FLAGS_EXT) & NTF_EXT_MANAGED) != 0,
                      .is_ours = attributes.number<uint8_t>(NDA_PROTOCOL) == own_protocol,
                      .state = header.ndm_state};
    });
    return found;
}

bool needs_no_neighbours(unsigned ifindex) {
    unsigned flags = 0;
    Netlink(NETLINK_ROUTE)
        .ask(Request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)}),
             [&](const nlmsghdr& reply) { flags = header_of<ifinfomsg>(reply).ifi_flags; });
    return flags & (IFF_NOARP | IFF_POINTOPOINT);
}

Request neighbour_request(uint16_t type, uint16_t flags, const Gateway& gateway) {
    const auto address = gateway.address.value_or(Address{});
    return Request(type, flags,
                   ndmsg{.ndm_family = static_cast<uint8_t>(address.family),
                         .ndm_ifindex = static_cast<int>(gateway.ifindex)})
        .with(NDA_DST, address.octets());
}

} // namespace

bool keep_resolved(const std::set<Gateway>& gateways) {
    Netlink netlink(NETLINK_ROUTE);
    auto present = dump_neighbours(netlink);
    for (const auto& [gateway, neighbour] : present)
        if (neighbour.is_ours && neighbour.is_managed && !gateways.contains(gateway))
            netlink.ask(neighbour_request(RTM_DELNEIGH, 0, gateway));

    std::vector<Gateway> added;
    for (const auto& gateway : gateways) {
        if (present[gateway].is_permanent || present[gateway].is_managed)
            continue;
        // If the link has just gone, the next snapshot will know.
        if (netlink.ask(neighbour_request(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, gateway)
                            .with(NDA_FLAGS_EXT, bytes_of<uint32_t>(NTF_EXT_MANAGED))
                            .with(NDA_PROTOCOL, bytes_of(own_protocol))) == 0)
            added.push_back(gateway);
    }
    constexpr int most_pauses = 50;
    constexpr std::chrono::milliseconds pause_length(2);
    const auto is_resolved = [&](const Gateway& each) { return present[each].mac.has_value(); };
    for (int i = 0; i < most_pauses && !std::ranges::all_of(added, is_resolved); i++) {
        std::this_thread::sleep_for(pause_length);
        present = dump_neighbours(netlink);
    }
    return !added.empty();
}

Answer Answers::of(const Gateway& gateway) {
    if (!states_) {
        Netlink netlink(NETLINK_ROUTE);
        states_.emplace();
        for (const auto& [each, neighbour] : dump_neighbours(netlink))
            states_->emplace(each, neighbour.state);
    }
    const auto state = states_->find(gateway);
    if (state == states_->end() || state->second == NUD_NONE)
        return needs_no_neighbours(gateway.ifindex) ? Answer::given : Answer::not_asked;
    if (state->second & NUD_INCOMPLETE)
        return Answer::awaited;
    return state->second & NUD_FAILED ? Answer::missed : Answer::given;
}

std::map<Gateway, Mac> link_local_macs() {
    Netlink netlink(NETLINK_ROUTE);
    std::map<Gateway, Mac> macs;
    for (const auto& [gateway, neighbour] : dump_neighbours(netlink))
        if (neighbour.mac && (neighbour.is_managed || neighbour.is_permanent) && gateway.address &&
            gateway.address->is_link_local())
            macs[gateway] = *neighbour.mac;
    return macs;
}

} // namespace srv6::host
