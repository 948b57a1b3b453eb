# SPDX-License-Identifier: Apache-2.0
"""A service's SID, status and instances, as config and host change."""
import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6

from support.configs import END, instance, locator, service, services, srv6, static_service
from support.lab import wait_until
from support.packets import customer, encapsulated, local, remote, routed
from support.wire import Wire, far_address, far_mac

CHAIN = [local(0xad), remote(1)]
PLAIN = routed(CHAIN, 0, customer(4))


def in_locator(program):
    info = {name: value for name, value in program["service-programming-info"].items()
            if name != "dataplane" and (name != "behaviour" or "Masq" in value)}
    return {"service-program": [{"name": program["name"], "service-programming-info": info,
                                 **{k: v for k, v in program["sid-binding"]["srv6"].items() if k == "function"}}]}


def test_programs_in_a_locator(wire):
    trees = {"end-AS": in_locator(static_service([remote(5)], name="static", function=0xa5, in_interface_name="cust")),
             "end-AD": in_locator(service("dynamic", None)),
             "end-AM": in_locator(service("nat", 0xa3, "Masquerading-NAT-proxy", in_interface_name="out"))}
    wire.apply(srv6(locators=[locator() | trees]))
    rows = wire.node.show("services", "name")
    assert {name: (row["behavior"], row["status"]) for name, row in rows.items()} == {
        "static": ("static-proxy", "up"), "dynamic": ("dynamic-proxy", "up"), "nat": ("Masquerading-NAT-proxy", "up")}
    for sid in (local(0xa5), rows["dynamic"]["sid"]):
        wire.expect("west", routed([sid, remote(1)], 0, customer(4)), "out", customer(4))
    wire.expect("cust", customer(4), "east", encapsulated([remote(5)], customer(4, 49)), any_label=True)
    wire.expect("west", routed([local(0xa3), remote(1)], 0, customer(4)), "out",
                routed([local(0xa3), remote(1)], 1, customer(4), hlim=59))
    [main] = wire.node.state()["ietf-srv6-base:srv6"]["locators"]["locator"]
    [static] = main["ietf-sr-service-programming:end-AS"]["service-program"]
    assert static["service-programming-info"]["statistics"]["out-packet-count"] == "1"


def test_an_allocated_sid_stays(node):
    def apply(*names):
        node.apply(srv6() | services(*[service(name, None, in_interface_name=name) for name in names]))
        return {name: row["sid"] for name, row in node.show("services", "name").items()}

    first = apply("a", "b")
    daemon = node.start_daemon()
    second = apply("c", "b")
    daemon.kill()
    daemon.wait()
    third = apply("b", "a", "c")
    assert first["b"] == second["b"] == third["b"] and second["c"] == third["c"]
    assert len({*first.values(), *third.values()}) == 4


def test_every_status_is_announced(lab):
    wire = Wire(lab, "tc")
    wire.node.start_daemon()
    following = wire.node.monitor()

    def expect(status):
        while (event := following())[0] != "service-program-oper-status":
            pass
        assert event[1] == {"name": "fw", "oper-status": f"ietf-sr-service-programming-types:{status}"}
        assert wire.node.show("services", "name")["fw"]["status"] == status

    for config, status in [
            (srv6() | services(service(admin="down")), "admin-forced-down"),
            (srv6(locators=[locator() | {"enable": False}]) | services(service()), "sid-allocation-pending"),
            (srv6(END) | services(service(function=1)), "sid-allocation-conflict"),
            (srv6() | services(service(function=0x10000)), "sid-out-of-bound"),
            (srv6() | services(service(in_interface_name="pod")), "interface-down")]:
        wire.apply(config)
        expect(status)
    wire.expect_drop("west", PLAIN, "service-down")
    wire.node.cable("pod", wire.far, "pod")
    expect("up")
    wire.expect("west", PLAIN, "out", customer(4))
    wire.far.ip("link set out down")
    expect("interface-down")
    wire.expect_drop("west", PLAIN, "service-down")
    wire.far.ip("link set out up")
    expect("up")
    wire.apply(srv6() | services(service(liveness_probe={"interval": 20}, probe_address="192.0.2.99")))
    expect("down-unknown")


@pytest.mark.parametrize("family", [4, 6])
def test_a_probe_takes_a_service_out_and_puts_it_back(lab, family):
    wire = Wire(lab, "tc")
    wire.answer_for_neighbours()
    wire.node.start_daemon()
    wire.apply(srv6() | services(service(next_hop=None, next_hop_address=[far_address("out", family)], inner_packet_type="IPv4",
                                         liveness_probe={"interval": 50}, on_failure="bypass")))
    wire.sockets.pop("out").close()
    for ignores, status in [(0, "up"), (1, "not-answering"), (0, "up")]:
        wire.far.sysctl({"ipv4/icmp_echo_ignore_all": ignores, "ipv6/icmp/echo_ignore_all": ignores})
        wait_until(lambda: wire.node.data("show", "instances")[0]["status"] == status)
        wait_until(lambda: [port for port, _ in wire.exchange("west", PLAIN, 0)] == ["east"] * ignores)


def connections(reverse):
    for n in range(120):
        ends = [(f"172.16.0.{n % 3}", 1000 + n), ("172.17.0.9", 80)][::-1 if reverse else 1]
        header = IP if n % 2 else IPv6
        (src, sport), (dst, dport) = [(address if n % 2 else f"2001:db8::{address}", port) for address, port in ends]
        yield header(src=src, dst=dst) / UDP(sport=sport, dport=dport) / bytes([n])


def spread(wire, function, reverse=False):
    """By connection, the last byte of the MAC that it is sent to."""
    for inner in connections(reverse):
        wire.send("west", routed([local(function), remote(1)], 0, inner))
    return {data[-1]: data[5] for _, data in wire.receive(120)}


@pytest.mark.parametrize("behaviour", ["dynamic-proxy", "Masquerading-proxy", "sr-aware"])
def test_instances_share_connections_symmetrically_and_consistently(wire, behaviour):
    def program(name, function, back, ids, **fields):
        others = [instance(n, "out", back, next_hop=f"0a:00:00:00:00:0{n}") for n in ids]
        return service(name, function, behaviour, in_interface_name=back, next_hop="0a:00:00:00:00:01", instance=others, **fields)

    wire.apply(srv6() | services(program("fw", 1, "back", [2, 3]), program("reverse", 2, "cust", [3, 2])))
    before = spread(wire, 1)
    shares = [list(before.values()).count(n) for n in (1, 2, 3)]
    assert sum(shares) == 120 and min(shares) > 20
    assert spread(wire, 2, reverse=True) == before
    assert [row["in-packets"] for row in wire.node.data("show", "instances") if row["service"] == "fw"] == shares

    wire.apply(srv6() | services(program("fw", 1, "back", [3]), program("hosts", 2, "cust", [2, 3], balance_by="addresses")))
    after = spread(wire, 1)
    assert {n for n in before if after[n] != before[n]} == {n for n in before if before[n] == 2}
    by_hosts = spread(wire, 2)
    assert all(by_hosts[n] == by_hosts[n % 6] for n in range(120))


def test_instances_share_what_was_learned(wire):
    wire.apply(srv6() | services(service(instance=[instance(2, "out", "cust", next_hop=far_mac("out"))])))
    wire.expect("west", PLAIN, "out", customer(4))
    for port in ("back", "cust"):
        wire.expect(port, customer(4), "east", routed(CHAIN, 1, customer(4, 49), hlim=59), any_label=True)


def test_interfaces_by_glob_alias_and_alternative_name(wire):
    wire.node.ip("link property add dev out altname toward-the-firewall-service\nlink set back alias shop/firewall-1\n"
                 "link set west alias uplink")
    program = service(out_interface_name="toward-the-*", in_interface_name="alias:shop/firewall-*")
    ports = {"dataplane": {"interface": [{"name": "uplink", "mode": wire.mode}]}}
    wire.node.apply(ports | srv6() | services(program))
    chain = [local(0xad), remote(1)]
    wire.expect("west", routed(chain, 0, customer(4)), "out", customer(4))
    wire.expect("back", customer(4), "east", routed(chain, 1, customer(4, ttl=49), hlim=59), any_label=True)
    assert [each["name"] for each in wire.node.data("status")["interface"]] == ["back", "out", "west"]
    refused = wire.node.apply(ports | srv6() | services(program, service("other", 0xae)), check=False)
    assert refused.returncode == 4 and "would both return on back" in refused.stderr
