# SPDX-License-Identifier: Apache-2.0
"""Destination Unreachable, the least IPv6 MTU, and errors from inside the core."""
import socket

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt
from scapy.layers.l2 import Ether

from support.configs import END, END_DT46, policy, service, services, srv6, steer_customers, steering
from support.packets import (SOURCE, customer, encapsulated, icmp_error, local, outer, remote, routed, srh, with_dst,
                             with_src)
from support.wire import TABLE, far_address, near_address, without_id

CONFIG = srv6(END, END_DT46) | steer_customers([remote(1), remote(2)])
WAY_BACK = "route add 172.17.0.0/16 via 10.0.2.2 table {0}\nroute add 2001:db8:17::/48 via 3fff:2::2 table {0}"
ROUTER = "2001:db8:e::77"


@pytest.mark.parametrize("has_daemon", [False, True])
def test_destination_unreachable_has_linuxs_codes(wire, has_daemon):
    codes = {"throw": ("no-route", 0, 0), "unreachable": ("route-rejects", 1, 0), "prohibit": ("route-rejects", 13, 1),
             "blackhole": ("route-rejects", None, None)}
    wire.node.ip("route del ::/0\n" + WAY_BACK.format(TABLE) + "".join(f"""
        route add {kind} {remote(50 + i)}/128
        route add {kind} 172.20.{i}.0/24 table {TABLE}
        route add {kind} 2001:db8:2{i}::/48 table {TABLE}""" for i, kind in enumerate(codes)))
    wire.apply(srv6(END, END_DT46), ports={"cust": {"table": TABLE}})
    if has_daemon:
        wire.use_copy()
    for i, (reason, code4, code6) in enumerate(codes.values()):
        wire.expect_drop("west", routed([local(1), remote(50 + i)], 0, customer(4)), reason,
                         None if code6 is None else (1, code6, 0))
        for inner, kind, code in [(customer(4, dst=f"172.20.{i}.1"), 3, code4), (customer(6, dst=f"2001:db8:2{i}::1"), 1, code6)]:
            seen = wire.exchange("west", outer(local(0x46)) / inner, code is not None)
            expected = [] if code is None else [icmp_error(near_address("cust", inner.version), inner, kind, code, 0)]
            assert [(port, without_id(frame)) for port, frame in seen] == [
                ("cust", wire.leaving("cust", each)) for each in expected]


def test_a_flood_without_a_route_gets_few_errors(wire):
    wire.node.ip(f"route add unreachable {remote(50)}/128")
    wire.apply(srv6(END), icmp_errors={"rate": 1, "burst": 3})
    frame = wire.arriving("west", routed([local(1), remote(50)], 0, customer(4)))
    for _ in range(100):
        wire.send("west", frame)
    assert 3 <= len(wire.receive(3)) <= 5
    assert wire.node.drops() == {"route-rejects": 100}
    assert wire.node.deferred() <= 5


def test_no_error_names_less_than_1280(wire):
    wire.set_mtu(1340, "east")
    wire.apply(CONFIG)
    wire.expect_drop("cust", customer(6, size=1233), "too-big", (2, 0, 1280))
    wire.expect_drop("cust", customer(6, size=1232), "too-big")
    [(status, detail, fix)] = wire.node.findings("mtu")
    assert (status, fix) == ("error", "ip link set east mtu 1580") and "1280" in detail


def big(family, **fields):
    return customer(family, size=1300, **({"flags": "DF"} if family == 4 else {}), **fields)


def as_sent(wire, packet, port="cust"):
    [(where, frame)] = wire.exchange(port, packet)
    assert where == "east"
    return Ether(frame).payload


def too_big(about, mtu=1400):
    return IPv6(bytes(icmp_error(ROUTER, about, 2, 0, mtu)))


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("has_daemon", [False, True])
def test_a_packet_too_big_from_the_core_is_relayed(wire, family, has_daemon):
    wire.node.ip(WAY_BACK.format("main"))
    wire.apply(CONFIG)
    if has_daemon:
        wire.use_copy()
    sent = as_sent(wire, big(family))
    sent.dst, sent.segleft = remote(2), 0
    [(port, frame)] = wire.exchange("east", too_big(sent))
    quoted = big(family, ttl=49)
    expected = icmp_error("10.0.0.1", quoted, 3, 4, 1320) if family == 4 else IPv6(
        bytes(icmp_error(SOURCE, quoted, 2, 0, 1320)))
    assert port == "cust"
    if family == 4:
        assert without_id(frame) == wire.leaving("cust", expected)
    else:  # the core's quote was shorter
        assert (frame[38:54], frame[54:56], frame[58:]) == (bytes(expected)[24:40], b"\2\0", bytes(expected)[44:1200])


def test_a_forged_or_unrelated_error_changes_nothing(wire):
    wire.node.ip(WAY_BACK.format("main"))
    wire.apply(CONFIG, ports={"out": {"external": True}})
    sent = as_sent(wire, big(4))

    def changed(layer, **fields):
        packet = sent.copy()
        for name, value in fields.items():
            setattr(packet[layer], name, value)
        return too_big(packet)

    damaged = too_big(sent)
    damaged.payload.cksum ^= 1
    for port, error in [
            ("east", changed(IPv6, fl=sent.fl ^ 1)), ("east", changed(IPv6, src=near_address("east"))),
            ("east", changed(1, addresses=[remote(3), remote(1)])), ("east", changed(UDP, sport=9)),
            ("east", too_big(sent, 1279)), ("east", too_big(sent, 1500)), ("east", damaged), ("out", too_big(sent)),
            ("east", too_big(as_sent(wire, customer(4, size=1300))))]:
        assert wire.exchange(port, error, 0) == []
    assert [port for port, _ in wire.exchange("east", too_big(sent))] == ["cust"]


def test_an_error_is_relayed_to_the_tenant_whose_packet_it_quotes(wire):
    wire.node.ip(f"route add 172.17.0.0/16 via 10.0.2.2 table {TABLE}\nroute add 172.17.0.0/16 via 10.0.3.2 table 78")
    packed = {"compression": {"block": "5f00:1::/32"}, "behavior": "H.Encaps.Red"}
    policies = [policy(f"p{table}", ["5f00:1:b::", "5f00:1:c::", f"5f00:1:e0{table}::"], **packed) for table in (TABLE, 78)]
    rules = [{"destination": "0.0.0.0/0", "table": table, "policy": f"p{table}"} for table in (TABLE, 78)]
    wire.apply(srv6(END) | steering(policies, rules), ports={"cust": {"table": TABLE}, "out": {"table": 78}})
    for port, table in (("cust", TABLE), ("out", 78)):
        shifted = with_dst(as_sent(wire, big(4), port), f"5f00:1:c:e0{table}::")
        [(where, frame)] = wire.exchange("east", too_big(shifted, 1300))
        assert (where, without_id(frame)) == (
            port, wire.leaving(port, icmp_error(near_address(port, 4), big(4, ttl=49), 3, 4, 1260)))


def test_the_node_learns_the_mtu_of_its_own_steered_traffic(wire):
    wire.apply(CONFIG)
    sender = wire.node.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.connect(("172.16.5.5", 9))
    sender.send(bytes(1350))
    [(_, frame)] = wire.receive(1)
    assert wire.exchange("east", too_big(Ether(frame).payload), 0, quiet=0.2) == []
    assert "mtu 1320" in wire.node.run("ip", "route", "get", "172.16.5.5").stdout


@pytest.mark.parametrize("has_daemon", [False, True])
def test_an_srh_that_ends_at_the_node_is_delivered(wire, has_daemon):
    own = near_address("east")
    wire.apply(srv6(END))
    if has_daemon:
        wire.use_copy()
    server = wire.node.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    server.bind(("::", 862))
    server.settimeout(3)
    datagram = UDP(sport=9, dport=862) / b"stamp"
    for packet in (routed([local(1), own], 0, datagram), routed([remote(1), own], 1, datagram),
                   outer(local(1)) / IPv6ExtHdrDestOpt() / srh([local(1), own], 0) / datagram):
        wire.send("west", packet)
        assert server.recv(99) == b"stamp"
    assert wire.exchange("west", routed([local(1), own], 0, customer(4)), 0) == []


def test_what_a_service_returns_is_fragmented(wire):
    wire.set_mtu(3000, "west", "out", "back")
    wire.apply(srv6(END_DT46) | services(service()))
    for last, port, sizes in [(remote(1), "east", [1514, 722]), (local(0x46), "cust", [1514, 562])]:
        wire.exchange("west", routed([local(0xad), last], 0, customer(4)))
        pieces = wire.exchange("back", customer(4, size=2000), 2)
        assert [(where, len(piece)) for where, piece in pieces] == [(port, size) for size in sizes]
        assert {Ether(piece)[IP].ttl for _, piece in pieces} == {49 if port == "east" else 48}
    assert wire.node.drops() == {}


def test_a_policy_may_have_a_source_of_its_own(wire):
    wire.apply(srv6(END) | steer_customers([remote(1)], source_address=far_address("out")))
    expected = with_src(encapsulated([remote(1)], customer(4, ttl=49)), far_address("out"))
    wire.expect("cust", customer(4), "east", expected, any_label=True)


@pytest.mark.parametrize("model, inner_class", [("pipe", 0x29), ("uniform", 0xb9)])
@pytest.mark.parametrize("has_daemon", [False, True])
def test_dscp_models(wire, model, inner_class, has_daemon):
    wire.apply(srv6(END_DT46, dscp_model=model) | steer_customers([remote(1)]))
    if has_daemon:
        wire.use_copy()
    for family in (4, 6):
        wire.expect("west", outer(local(0x46), tc=0xba) / customer(family, traffic_class=0x29),
                    "cust", customer(family, ttl=49, traffic_class=inner_class))
        expected = encapsulated([remote(1)], customer(family, 49, traffic_class=0x29), tc=0x29 if model == "uniform" else 1)
        wire.expect("cust", customer(family, traffic_class=0x29), "east", expected, any_label=True)
