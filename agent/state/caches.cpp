// SPDX-License-Identifier: Apache-2.0
#include <algorithm>
#include <chrono>
#include <netinet/in.h>

#include <fmt/format.h>

#include "agent/compile/owners.h"
#include "agent/state/state.h"

namespace srv6::state {
namespace {

using yang::Node;
using Bytes = std::span<const uint8_t>;

constexpr size_t most_flows_listed = 1000;

struct Flows {
    size_t count = 0;
    std::vector<std::pair<abi::flow_key, std::chrono::nanoseconds>> listed; // with the time idle
};

std::string address_at(Bytes bytes, size_t offset) {
    return Address::from_bytes(AF_INET6, bytes.subspan(offset, 16).data()).text();
}

// RFC 8754 2. The dataplane does not look into an SRH behind a CSID container, so it may be malformed.
void add_srh(Node node, Bytes srh) {
    constexpr size_t list_at = 8;
    constexpr size_t segment_size = 16;
    node.set("segments-left", srh[3]);
    node.set("flags", srh[5]);
    node.set("tag", srh[6] << 8 | srh[7]);
    const size_t last_entry = srh[4];
    const size_t entries = std::min(last_entry + 1, (srh.size() - list_at) / segment_size);
    for (size_t i = entries; i > 0; i--)
        node.set("segment", address_at(srh, list_at + (i - 1) * segment_size));
    // Each TLV starts with a byte of type and one of length, but for Pad1, which has only the type.
    auto rest = srh.subspan(list_at + entries * segment_size);
    while (rest.size() >= 2) {
        const bool is_pad1 = rest[0] == 0;
        const size_t size = is_pad1 ? 1 : std::min<size_t>(rest[1] + 2, rest.size());
        if (!is_pad1) {
            const Node tlv = node.add_entry("tlv", {});
            tlv.set("type", rest[0]);
            tlv.set("value", fmt::format("{:02x}", fmt::join(rest.first(size).subspan(2), ":")));
        }
        rest = rest.subspan(size);
    }
}

// RFC 3032 2.1
void add_stack(Node entry, const abi::encap& stack) {
    const auto entries = from_bytes<std::array<uint32_t, MAX_LABELS>>(bytes_of(stack.words));
    entry.set("hop-limit", ntohl(entries[0]) & 0xff);
    entry.set("traffic-class", ntohl(entries[0]) >> 9 & 7);
    entry.set("length", stack.len);
    for (size_t i = 0; i < entries.size() && i < stack.len / sizeof entries[0]; i++)
        entry.set("label", ntohl(entries[i]) >> 12);
}

// RFC 8200 3 and 4
void add_headers(Node entry, const abi::encap& encap) {
    if (encap.next_header_at == LABEL_STACK) {
        add_stack(entry, encap);
        return;
    }
    constexpr size_t fixed_size = 40;
    constexpr size_t unit = 8; // of an extension header's length
    constexpr uint8_t srh_routing_type = 4;
    const Bytes bytes(reinterpret_cast<const uint8_t*>(encap.words),
                      std::clamp<size_t>(encap.len, fixed_size, MAX_ENCAP_LEN));
    entry.set("source", address_at(bytes, 8));
    entry.set("destination", address_at(bytes, 24));
    entry.set("hop-limit", bytes[7]);
    entry.set("traffic-class", (bytes[0] << 4 | bytes[1] >> 4) & 0xff);
    entry.set("length", bytes.size());
    uint8_t type = bytes[6];
    auto rest = bytes.subspan(fixed_size);
    while (rest.size() >= unit) {
        const size_t size = type == IPPROTO_FRAGMENT ? unit : unit + rest[1] * unit;
        const auto header = rest.first(std::min(size, rest.size()));
        if (type == IPPROTO_ROUTING && header[2] == srh_routing_type) {
            add_srh(entry.container("srh"), header);
            return;
        }
        type = header[0];
        rest = rest.subspan(header.size());
    }
}

void add_flow(Node node, const abi::flow_key& key, std::chrono::nanoseconds idle) {
    const bool has_ip = key.family != 0; // if not, the addresses are MACs
    for (const auto& [leaf, address] : {std::pair{"source", key.src}, {"destination", key.dst}})
        node.set(leaf, has_ip ? Address::from_bytes(key.family, &address).text()
                              : mac_text(from_bytes<Mac>(bytes_of(address))));
    if (key.vlan != 0)
        node.set("vlan", key.vlan);
    if (has_ip)
        node.set("protocol", key.protocol);
    if (key.ports_or_id != 0) {
        node.set("source-port", ntohs(key.ports[0]));
        node.set("destination-port", ntohs(key.ports[1]));
    }
    node.set("idle", std::chrono::duration_cast<std::chrono::seconds>(idle).count());
}

const char* inner_type_name(const intent::Service& service, uint32_t cache_index) {
    if (cache_index % INNER_PLACES == abi::INNER_IPV6)
        return "IPv6";
    return service.takes(abi::INNER_ETHERNET) ? "Ethernet" : "IPv4"; // these two share a place
}

// The service that each index in the caches belongs to.
std::map<uint32_t, const intent::Service*> cache_places(const Sources& sources) {
    const auto slots = sources.dataplane.slots().caches;
    std::map<uint32_t, const intent::Service*> places;
    for (size_t i = 0; i < sources.intent.services.size(); i++) {
        const auto& service = sources.intent.services[i];
        const auto slot = slots.find(compile::cache_owner(service, sources.plan.services[i]));
        if (!slot)
            continue;
        for (int type = 0; type < abi::INNER_TYPES; type++)
            if (service.takes(type))
                places[*slot * INNER_PLACES + INNER_PLACE(type)] = &service;
    }
    return places;
}

} // namespace

void add_caches(Node list, const Sources& sources) {
    const auto places = cache_places(sources);
    auto caches = sources.dataplane.caches();
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    std::map<uint32_t, std::map<uint64_t, Flows>> flows; // by place and chain
    caches.for_each_flow([&](const abi::flow_key& key, const abi::learned_flow& flow) {
        const auto idle = std::max(now - std::chrono::nanoseconds(flow.seen), std::chrono::nanoseconds(0));
        const auto place = places.find(key.cache);
        if (place == places.end() || key.is_fragment ||
            idle > std::chrono::seconds(place->second->idle_seconds))
            return;
        auto& of_chain = flows[key.cache][flow.chain];
        of_chain.count++;
        if (of_chain.listed.size() < most_flows_listed)
            of_chain.listed.emplace_back(key, idle);
    });

    const auto chains = caches.chains();
    std::map<const intent::Service*, uint32_t> added;
    for (const auto& place : places) {
        const uint32_t index = place.first;
        const intent::Service* service = place.second;
        const auto add = [&](const abi::encap& headers) {
            added[service]++;
            const Node entry = list.add_entry("entry", {service->name, std::to_string(added[service])});
            if (!(service->flags & abi::SERVICE_MASQUERADES))
                entry.set("inner-packet-type", std::string("ietf-sr-service-programming-types:") +
                                                   inner_type_name(*service, index));
            add_headers(entry, headers);
            return entry;
        };
        if (const auto headers = caches.by_interface(index); headers && service->flags & abi::SERVICE_CACHES)
            add(*headers);
        for (const auto& [chain, of_chain] : flows[index]) {
            if (!chains.contains(chain))
                continue;
            const Node entry = add(chains.at(chain));
            entry.set("flow-count", of_chain.count);
            for (const auto& [key, idle] : of_chain.listed)
                add_flow(entry.add_entry("flow", {}), key, idle);
        }
    }
}

} // namespace srv6::state
