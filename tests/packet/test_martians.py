# SPDX-License-Identifier: Apache-2.0
"""What Linux would not forward is dropped and counted, and what it would is steered."""
import pytest
from scapy.layers.inet6 import ICMPv6EchoRequest, IPv6ExtHdrDestOpt
from scapy.layers.l2 import Ether

from support.configs import END, END_DT46, END_X, path, policy, service, services, sid, srv6, steering
from support.packets import customer, encapsulated, local, outer, remote, routed, with_src
from support.wire import TABLE, near_address

EVERYTHING = steering([policy("p", [remote(1)])], [{"destination": each, "policy": "p"} for each in ("0.0.0.0/0", "::/0")])
CONFIG = srv6(END, END_X, END_DT46, sid(7, "End.DX4", paths={"path": [path("cust", 4)]})) | services(service()) | EVERYTHING
SOURCES = {4: ["0.0.0.0", "127.9.9.9", "169.254.7.7", "232.1.1.1", "255.255.255.255"], 6: ["::", "::1", "fe80::7", "ff05::2"]}


@pytest.fixture(params=["alone", "daemon"])
def edge(wire, request):
    wire.node.ip(f"route add default via 10.0.2.2 table {TABLE}\nroute add default via 3fff:2::2 table {TABLE}")
    wire.apply(CONFIG)
    if request.param == "daemon":
        wire.use_copy()
    return wire


def expect_martians(wire, cases):
    for port, packet in cases:
        wire.send(port, packet)
    assert wire.receive(0, quiet=0.1) == []
    assert wire.node.drops() == {"martian": len(cases)}


def test_no_behavior_forwards_a_martian(edge):
    for family in (4, 6):
        edge.exchange("west", routed([local(0xad), remote(1)], 0, customer(family)))
    inner = [with_src(customer(family), source) for family in (4, 6) for source in SOURCES[family]]
    void = [customer(4, dst="127.0.0.1"), customer(4, dst="0.0.0.0"), customer(6, dst="::1"), customer(6, dst="::")]
    groups = [customer(4, dst="239.0.0.1"), customer(4, dst="255.255.255.255"), customer(6, dst="ff0e::5"),
              customer(6, dst="fe80::1")]
    expect_martians(edge, [
        *[(port, packet) for port in ("cust", "back") for packet in inner + void],
        ("cust", with_src(customer(4), near_address("east", 4))),
        *[("west", outer(local(0x46)) / packet) for packet in inner + void + groups],
        *[("west", outer(local(7)) / packet) for packet in inner + void if packet.version == 4],
        *[("west", routed([local(function), remote(1)], 0, customer(4), src=source))
          for function in (1, 2, 0xad) for source in SOURCES[6]],
        *[("west", routed([local(1), segment], 0, customer(4))) for segment in ("::", "::1", "ff0e::1", "fe80::1")]])


def test_class_e_and_the_first_network_are_unicast(edge):
    for source, destination in [("240.0.0.1", "250.1.2.3"), ("0.1.2.3", "0.3.2.1"), ("172.17.0.9", "255.255.255.254")]:
        sent, forwarded = (with_src(customer(4, ttl=ttl, dst=destination), source) for ttl in (50, 49))
        edge.expect("cust", sent, "east", encapsulated([remote(1)], forwarded), any_label=True)
        edge.expect("west", outer(local(0x46)) / sent, "cust", forwarded)


def test_what_ends_at_a_sid_may_come_from_a_link_local_neighbour(edge):
    edge.expect("west", outer(local(0x46), src="fe80::7") / customer(4), "cust", customer(4, ttl=49))
    [(port, reply)] = edge.exchange("west", outer(local(1), src="fe80::7") / ICMPv6EchoRequest())
    assert (port, Ether(reply).payload.dst) == ("west", "fe80::7")


def test_a_cross_connect_carries_multicast(edge):
    edge.expect("west", outer(local(7)) / customer(4, dst="239.0.0.1"), "cust", customer(4, ttl=49, dst="239.0.0.1"))


def test_headers_too_deep_to_read_take_no_packet_around_a_rule(wire):
    rule = {"destination": "2001:db8:16::/48", "protocol": "udp", "destination_port": "4321", "policy": "p"}
    wire.apply(srv6(END) | steering([policy("p", [remote(1)])], [rule]))
    packet = customer(6)
    datagram = packet.payload
    packet.remove_payload()
    for _ in range(9):
        packet /= IPv6ExtHdrDestOpt()
    wire.expect_drop("cust", packet / datagram, "headers-too-deep")
