// SPDX-License-Identifier: Apache-2.0
#include <fmt/core.h>

#include "agent/intent/fields.h"

namespace srv6::intent {
namespace {

using namespace abi;

void read_next_hops(Node node, const Service& service, Instance& instance, Problems& problems) {
    instance.next_hop = parse_mac(node["next-hop"].text());
    const auto addresses = node.entries("next-hop-address");
    if (service.takes(INNER_ETHERNET)) {
        if (instance.next_hop || !addresses.empty())
            problems.add(instance.next_hop ? node["next-hop"] : addresses[0],
                         "an Ethernet service gets frames as they are, so it has no next hop", "remove it");
        return;
    }
    for (const Node leaf : addresses) {
        const auto address = read_unicast(leaf, problems);
        if (!address)
            continue;
        auto& slot = instance.next_hop_address[address->family == AF_INET ? INNER_IPV4 : INNER_IPV6];
        if (slot)
            problems.add(leaf, "this is a second address of the same family",
                         "give one IPv4 and one IPv6 address at most");
        slot = address;
    }
    if (instance.next_hop && !addresses.empty())
        problems.add(addresses[0], "'next-hop' and 'next-hop-address' exclude each other", "keep one");
    if (!instance.next_hop && addresses.empty())
        problems.add_missing(node, "the service has no next hop",
                             "add 'next-hop' (a MAC) or 'next-hop-address'");

    // RFC 8950: IPv4 can go to an IPv6 next hop. The kernel cannot do the reverse.
    auto& [ipv4, ipv6] = instance.next_hop_address;
    if (ipv4 && !ipv6 && service.takes(INNER_IPV6))
        problems.add(addresses[0], "IPv6 packets need an IPv6 next-hop-address",
                     service.behavior->code == BEHAVIOR_END_AS_AD
                         ? "add one, or set inner-packet-type to IPv4"
                         : "add one");
    if (!ipv4)
        ipv4 = ipv6;
}

void read_probe(Node node, Node settings, Instance& instance, Problems& problems) {
    const auto given = read_unicast(node["probe-address"], problems);
    const auto address = given ? given : instance.next_hop_address[INNER_IPV4];
    if (!settings) {
        if (given)
            problems.add(node["probe-address"], "nothing probes this address",
                         "add 'liveness-probe: {}' to the service");
        return;
    }
    if (!address) {
        problems.add_missing(node, "the liveness probe has no address to ping", "add 'probe-address'");
        return;
    }
    const bool is_routed = given && !given->is_link_local();
    instance.probe = Probe{.address = *address,
                           .interface = is_routed ? "" : instance.out_interface,
                           .interval = std::chrono::milliseconds(settings["interval"].number(1000)),
                           .failures = settings["failures"].number(3)};
}

void add_instance(Node node, uint32_t id, Node probe, Service& service, Problems& problems) {
    Instance instance{.id = id,
                      .out_interface = read_interface(node["out-interface-name"], problems),
                      .in_interface = read_interface(node["in-interface-name"], problems)};
    if (!service.instances.empty()) {
        if (id == service.instances[0].id)
            problems.add(node, fmt::format("{} is the service-instance, and so the first instance's id", id),
                         "use another");
        if (!node["in-interface-name"] && !(service.flags & SERVICE_SR_AWARE))
            problems.add_missing(node, "'in-interface-name' is missing", "add it");
    }
    read_next_hops(node, service, instance, problems);
    read_probe(node, probe, instance, problems);
    service.instances.push_back(std::move(instance));
}

unsigned read_inner_types(Node leaf) {
    const auto type = leaf.identity();
    if (type == "IPv4")
        return SERVICE_TAKES_IPV4;
    if (type == "IPv6")
        return SERVICE_TAKES_IPV6;
    if (type == "Ethernet")
        return SERVICE_TAKES_FRAMES;
    return SERVICE_TAKES_IPV4 | SERVICE_TAKES_IPV6;
}

void read_static_labels(Node cache, Service& service, Problems& problems) {
    service.labels = read_stack(entries_by(cache, "mpls-sids", "index"), "mpls-label", problems);
    if (service.labels.empty() && (cache["srv6-sids"] || cache["ipv6-source-address"])) {
        problems.add(cache, "a proxy on labels cannot push SRv6 SIDs", "list mpls-sids instead");
        cache.accept();
    }
}

void read_static_cache(Node cache, Service& service, Problems& problems) {
    if (service.is_labelled()) {
        read_static_labels(cache, service, problems);
        return;
    }
    service.source = read_segment(cache["ipv6-source-address"], problems);
    for (const Node entry : entries_by(cache, "srv6-sids", "index"))
        service.segments.push_back(read_segment(entry["srv6-sid"], problems).value_or(Address{}));
    if (const auto labels = cache.entries("mpls-sids"); !labels.empty()) {
        problems.add(labels[0], "an SRv6 proxy cannot push labels", "list srv6-sids instead");
        cache.accept();
    } else if (service.segments.empty() && service.source) {
        problems.add_missing(cache, "a static proxy needs segments", "add srv6-sids");
    } else if (!service.source && !service.segments.empty()) {
        require_source(cache, problems);
    }
}

void read_dynamic_cache(Node proxy, Service& service) {
    const bool per_flow = proxy["cache"].text() == "per-flow";
    if (!per_flow || proxy["unknown-flow"].text() == "latest-chain")
        service.flags |= SERVICE_CACHES;
    if (!per_flow)
        return;
    service.flags |= SERVICE_PER_FLOW;
    service.idle_seconds = proxy["idle-timeout"].number();
    service.max_flows = proxy["max-flows"].number();
}

} // namespace

void read_service_parameters(Node parameters, uint32_t first_id, Service& service, Problems& problems) {
    service.flags |= service.behavior->service_flags;
    if (service.is_labelled())
        service.flags &= ~SERVICE_TAKES_IPV6; // an SR-aware one gets labels, whatever they carry
    if (service.behavior->code == BEHAVIOR_END_AS_AD) {
        service.flags |= read_inner_types(parameters["inner-packet-type"]);
        if (service.flags & SERVICE_STATIC)
            read_static_cache(parameters["packet-cache-info"], service, problems);
        else
            read_dynamic_cache(parameters, service);
    }
    if (service.learns())
        service.hop_limit_margin = parameters["hop-limit-margin"].number();
    service.bypasses = parameters["on-failure"].text() == "bypass";
    if (parameters["balance-by"].text() == "addresses")
        service.flags |= SERVICE_BALANCES_HOSTS;

    add_instance(parameters, first_id, parameters["liveness-probe"], service, problems);
    for (const Node entry : parameters.entries("instance"))
        add_instance(entry, entry["id"].number(), parameters["liveness-probe"], service, problems);
}

} // namespace srv6::intent
