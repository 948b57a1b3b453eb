# SPDX-License-Identifier: Apache-2.0
"""ICMP errors, echo and fragmentation: RFC 4443, RFC 1812, RFC 8754 4.3.1 and RFC 8986."""
import pytest
from scapy.layers.inet import ICMP, IP, IPOption_Router_Alert, IPOption_RR, defragment
from scapy.layers.inet6 import (HBHOptUnknown, ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest, IPv6,
                                IPv6ExtHdrDestOpt, IPv6ExtHdrHopByHop, IPv6ExtHdrRouting)

from support.configs import END, END_DT46, END_X, policy, service, services, sid, srv6, steer_customers, steering
from support.packets import REMOTE_SOURCE, SOURCE, customer, encapsulated, icmp_error, local, outer, remote, routed, srh
from support.wire import TABLE, without_id

PATH, POLICY = [local(1), remote(1)], [remote(1), remote(2)]
CONFIG = srv6(END, END_X, END_DT46, sid(3, "End_PSP")) | steer_customers(POLICY) | services(service())
INNER = customer(4)
TIME_EXCEEDED = {4: (11, 0, 0), 6: (3, 0, 0)}


def too_big(family, mtu):
    return (3, 4, mtu) if family == 4 else (2, 0, mtu)


def sized(family, total, **fields):
    return customer(family, size=total - (28 if family == 4 else 48), **({"flags": "DF"} if family == 4 else {}), **fields)


def test_time_exceeded(wire):
    wire.apply(CONFIG)
    for packet in (routed(PATH, 0, INNER, hlim=1), routed([local(2), remote(1)], 0, customer(6, size=1301), hlim=0)):
        wire.expect_drop("west", packet, "hop-limit", TIME_EXCEEDED[6])
    for family in (4, 6):
        wire.exchange("west", routed([local(0xad), remote(1)], 0, customer(family)))
        for port in ("cust", "back"):
            wire.expect_drop(port, customer(family, ttl=1), "hop-limit", TIME_EXCEEDED[family])
    assert wire.node.data("show", "services")[0]["out-drops"] == 2


def test_parameter_problems_point_at_the_field(wire):
    wire.apply(CONFIG)
    options = outer(local(1)) / IPv6ExtHdrHopByHop()
    unknown = IPv6ExtHdrDestOpt(options=[HBHOptUnknown(otype=0x9e, optdata=b"1234")])
    for packet, reason, code, pointer in [
        (routed(PATH, 0, INNER, srh_fields={"segleft": 3}), "bad-srh", 0, 43),
        (options / srh(PATH, 0, lastentry=2) / INNER, "bad-srh", 0, 51),
        (routed([local(0x46), remote(1)], 0, INNER), "not-last-segment", 0, 43),
        (options / IPv6ExtHdrDestOpt() / INNER, "upper-layer", 4, 56),
        (outer(local(1)) / unknown / srh(PATH, 0) / INNER, "bad-option", 2, 42),
        (outer(local(1)) / IPv6ExtHdrDestOpt() / IPv6ExtHdrHopByHop() / INNER, "bad-ip-header", 1, 40),
        *[(outer(local(1)) / IPv6ExtHdrRouting(type=kind, addresses=[remote(1)]) / INNER, "bad-routing-type", 0, 42)
          for kind in (0, 2, 3)],
    ]:
        wire.expect_drop("west", packet, reason, (4, code, pointer))
    silent = IPv6ExtHdrDestOpt(options=[HBHOptUnknown(otype=0x5e, optdata=b"1234")])
    wire.expect_drop("west", outer(local(1)) / silent / srh(PATH, 0) / INNER, "bad-option")


def test_a_used_up_routing_header_of_any_type_is_skipped(wire):
    wire.apply(CONFIG)
    used = IPv6ExtHdrRouting(type=2, segleft=0, addresses=[remote(1)])
    wire.expect("west", outer(local(0x46)) / used / INNER, "cust", customer(4, ttl=49))


@pytest.mark.parametrize("family", [4, 6])
def test_too_big_counts_the_encapsulation(wire, family):
    wire.apply(CONFIG)
    wire.expect("cust", sized(family, 1420), "east", encapsulated(POLICY, sized(family, 1420, ttl=49)), any_label=True)
    wire.expect_drop("cust", sized(family, 1421), "too-big", too_big(family, 1420))
    wire.expect("west", routed([local(0xad), *POLICY], 0, customer(family)), "out", customer(family))
    wire.expect_drop("back", sized(family, 1500), "too-big", too_big(family, 1404))


def test_too_big_at_a_midpoint(wire):
    wire.set_mtu(1400, "east")
    wire.apply(CONFIG)
    wire.expect_drop("west", routed(PATH, 0, sized(4, 1321)), "too-big", too_big(6, 1400))
    popped = [local(3), remote(1)]
    wire.expect("west", routed(popped, 0, sized(4, 1360)), "east", outer(remote(1), 59) / sized(4, 1360))
    wire.expect_drop("west", routed(popped, 0, sized(4, 1361)), "too-big", too_big(6, 1440))


def test_too_big_behind_a_local_first_segment(wire):
    wire.apply(srv6(END) | steer_customers(PATH))
    wire.expect_drop("cust", sized(6, 1421), "too-big", too_big(6, 1420), quoted=sized(6, 1421, ttl=49))


@pytest.mark.parametrize("family", [4, 6])
def test_errors_about_the_inner_packet_go_to_its_source(wire, family):
    """By the steering rules if they cover it, and otherwise by the SID's table."""
    home = "172.17.0.0/16" if family == 4 else "2001:db8:17::/48"
    source = "10.0.0.1" if family == 4 else SOURCE
    wire.set_mtu(1300, "cust")
    wire.node.ip(f"route add {home} via {'10.0.3.2' if family == 4 else '3fff:3::2'} table {TABLE}")
    for inner, icmp in [(customer(family, ttl=1), TIME_EXCEEDED[family]), (sized(family, 1301), too_big(family, 1300))]:
        error = icmp_error(source, inner, *icmp)
        wire.apply(srv6(END_DT46))
        [(port, frame)] = wire.exchange("west", outer(local(0x46)) / inner)
        assert (port, without_id(frame)) == ("out", wire.leaving("out", error))
        wire.apply(srv6(END_DT46) | steering([policy("p", POLICY)], [{"destination": home, "policy": "p"}]))
        [(port, frame)] = wire.exchange("west", outer(local(0x46)) / inner)
        assert port == "east" and frame[14 + 80 + 20:] == bytes(error)[20:]


def test_never_about_an_error_or_to_a_group(wire):
    wire.apply(CONFIG)
    for source in ("ff0e::1", "::"):
        wire.expect_drop("west", routed(PATH, 0, INNER, hlim=1, src=source), "martian")
    for packet in [outer(local(1), 1) / srh(PATH, 0) / ICMPv6DestUnreach(),
                   IP(src="172.17.0.9", dst="172.16.0.1", ttl=1) / ICMP(type=3),
                   customer(4, ttl=1, frag=9)]:
        wire.expect_drop("west", packet, "hop-limit")


def test_errors_are_rate_limited(wire):
    wire.apply(CONFIG, icmp_errors={"rate": 1, "burst": 7})
    frame = wire.arriving("west", routed(PATH, 0, INNER, hlim=1))
    for _ in range(200):
        wire.send("west", frame)
    assert len(wire.receive(7, quiet=0.1)) == 7
    assert wire.node.drops() == {"hop-limit": 200}


def test_a_sid_answers_ping(wire):
    wire.apply(CONFIG)
    for function in (1, 2, 0x46, 0xad):
        echo = {"id": function, "seq": 2, "data": b"odd" * 333}
        reply = IPv6(src=local(function), dst=REMOTE_SOURCE) / ICMPv6EchoReply(**echo)
        wire.expect("west", outer(local(function)) / ICMPv6EchoRequest(**echo), "west", reply)
        wire.expect("west", routed([remote(1), local(function)], 1, ICMPv6EchoRequest(**echo)), "west", reply)
    wire.expect_drop("west", outer(local(1)) / ICMPv6EchoRequest(cksum=1), "bad-ip-header")


def check_fragments(frames, offset, original, mtu):
    pieces = [IP(frame[offset:]) for frame in frames]
    assert len(pieces) > 1 and all(len(frame) - 14 <= mtu for frame in frames)
    assert [piece.frag for piece in pieces] == sorted(piece.frag for piece in pieces)
    [whole] = defragment(pieces)
    assert bytes(whole.payload) == bytes(original.payload) and {piece.ttl for piece in pieces} == {49}
    return pieces


def test_ipv4_without_df_is_fragmented(wire):
    wire.set_mtu(9000, "cust", "west")
    wire.apply(CONFIG)
    big = customer(4, size=8000, options=[IPOption_Router_Alert(), IPOption_RR(routers=["0.0.0.0"])])
    pieces = check_fragments([frame for _, frame in wire.exchange("cust", big, 6)], 94, big, 1500)
    assert IPOption_RR in pieces[0] and IPOption_RR not in pieces[1] and IPOption_Router_Alert in pieces[1]

    wire.node.ip(f"route replace 172.16.0.0/16 via 10.0.3.2 table {TABLE}")
    big = customer(4, size=3001)
    check_fragments([frame for _, frame in wire.exchange("west", routed([remote(1), local(0x46)], 1, big), 3)], 14, big, 1500)
    assert wire.node.drops() == {}
