#include <map>

#include <fmt/core.h>

#include "agent/intent/fields.h"
#include "common/text.h"

namespace srv6::intent {
namespace {

void read_next_hops(Node proxy, Service& service, Problems& problems) {
    service.next_hop = parse_mac(proxy["next-hop"].text());
    const auto addresses = proxy.entries("next-hop-address");
    for (const Node leaf : addresses) {
        const auto address = read_unicast(leaf, problems);
        if (!address)
            continue;
        auto& slot = service.next_hop_address[address->family == AF_INET ? abi::INNER_IPV4 : abi::INNER_IPV6];
        if (slot)
            problems.add(leaf, "this is a second address of the same family",
                         "give one IPv4 and one IPv6 address at most");
        slot = address;
    }
    if (service.next_hop && !addresses.empty())
        problems.add(addresses[0], "'next-hop' and 'next-hop-address' exclude each other", "keep one");
    if (!service.next_hop && addresses.empty())
        problems.add_missing(proxy, "the service has no next hop",
                             "add 'next-hop' (a MAC) or 'next-hop-address'");

    // RFC 8950: IPv4 can go to an IPv6 next hop. The kernel cannot do the reverse.
    auto& [ipv4, ipv6] = service.next_hop_address;
    if (ipv4 && !ipv6 && service.takes[abi::INNER_IPV6])
        problems.add(addresses[0], "IPv6 packets need an IPv6 next-hop-address",
                     "add one, or set inner-packet-type to IPv4");
    if (!ipv4)
        ipv4 = ipv6;
}

void read_proxy(Node proxy, Service& service, Problems& problems) {
    service.out_interface = read_interface(proxy["out-interface-name"], problems);
    service.in_interface = read_interface(proxy["in-interface-name"], problems);
    const Node inner = proxy["inner-packet-type"];
    service.takes = {!inner || inner.identity() == "IPv4", !inner || inner.identity() == "IPv6"};
    if (inner.identity() == "Ethernet")
        problems.add(inner, "srv6ctl does not implement inner-packet-type Ethernet", "use IPv4 or IPv6");
    else
        read_next_hops(proxy, service, problems);
}

std::optional<Service> read_service(Node entry, Problems& problems) {
    const Node info = entry["service-programming-info"];
    for (const auto* descriptive : {"service-name", "service-type", "service-variant", "service-instance"})
        info[descriptive];
    const Node behaviour = info["behaviour"];
    const Node dataplane = info["dataplane"];
    if (behaviour.identity() != "dynamic-proxy" || dataplane.text() != "srv6") {
        if (behaviour && behaviour.identity() != "dynamic-proxy")
            problems.add(behaviour, fmt::format("srv6ctl does not implement {}", behaviour.identity()),
                         "use dynamic-proxy");
        if (dataplane.text() == "mpls")
            problems.add(dataplane, "srv6ctl does not implement services on the mpls dataplane", "use srv6");
        entry.accept();
        return std::nullopt;
    }

    const Node binding = entry["sid-binding"]["srv6"];
    Service service{.name = std::string(entry["name"].text()),
                    .behavior = find_behavior("End.AD"),
                    .admin_up = info["admin-status"].text() == "up",
                    .locator = std::string(binding["locator"].text())};
    if (const Node function = binding["function"]) {
        service.function = function.number();
        if (service.function == 0)
            problems.add(function, "function 0 is reserved",
                         "use 1 or more, or leave it out to have one allocated");
    }
    read_proxy(info["sr-services"]["service-proxy"]["dynamic-proxy"], service, problems);
    return service;
}

} // namespace

void read_services(Node segment_routing, Intent& intent, Problems& problems) {
    const auto entries = segment_routing["service-programming"].entries("service-program");
    check_limit(entries, max_services, "service programs", problems);
    std::map<std::string, std::string> returns;
    for (const Node entry : entries) {
        auto service = read_service(entry, problems);
        if (!service || service->in_interface.empty())
            continue;
        const auto [first, is_first] = returns.emplace(service->in_interface, service->name);
        if (!is_first)
            problems.add(
                entry["service-programming-info"]["sr-services"]["service-proxy"]["dynamic-proxy"]
                     ["in-interface-name"],
                fmt::format("traffic of {} already returns on {}, and the two could not be told apart",
                            in_quotes(first->second), in_quotes(service->in_interface)),
                "give each program a return interface of its own");
        intent.services.push_back(std::move(*service));
    }
}

} // namespace srv6::intent
