# SPDX-License-Identifier: Apache-2.0
"""End and End.X: RFC 8986 4.1 and 4.2."""
from collections import Counter

import pytest
from scapy.layers.inet6 import IPv6ExtHdrSegmentRoutingTLV
from scapy.layers.l2 import Dot1Q, Ether

from support.configs import END, END_DT46, END_X, locator, path, sid, srv6
from support.packets import customer, local, remote, routed
from support.wire import far_mac, near_mac

INNER = customer(4)


def test_every_position_in_the_list(wire):
    wire.apply(srv6(END))
    for before, after in [(0, 1), (1, 1), (3, 4), (0, 15), (60, 20)]:
        segments = [remote(i) for i in range(before)] + [local(1)] + [remote(100 + i) for i in range(after)]
        wire.expect("west", routed(segments, before, INNER), "east", routed(segments, before + 1, INNER, hlim=59))
    assert wire.node.show("sids", "sid")[local(1)]["packets"] == 5
    assert wire.node.deferred() == 0


def test_all_but_the_three_fields_are_kept(wire):
    wire.apply(srv6(END))
    segments = [local(1), remote(1), remote(2)]
    fields = {"reduced": True, "tc": 0xb9, "fl": 0xabcde,
              "srh_fields": {"tag": 0x1234, "tlv_objects": [IPv6ExtHdrSegmentRoutingTLV(type=200, len=6, value=b"opaque")]}}
    packet = routed(segments, 0, INNER, **fields)
    wire.expect("west", packet, "east", routed(segments, 1, INNER, hlim=59, **fields))
    assert wire.node.show("sids", "sid")[local(1)]["bytes"] == len(packet)


def test_end_x_ignores_the_route(wire):
    wire.apply(srv6(END_X))
    segments = [local(2), remote(1)]
    wire.expect("west", routed(segments, 0, INNER), "cust", routed(segments, 1, INNER, hlim=59))
    assert wire.node.deferred() == 0


def test_end_x_to_a_link_local_neighbour(wire):
    wire.node.ip(f"neighbour add fe80::2 lladdr {far_mac('out')} dev out")
    wire.apply(srv6(sid(2, "End.X", paths={"path": [path("out", next_hop="fe80::2")]})))
    segments = [local(2), remote(1)]
    wire.expect("west", routed(segments, 0, INNER), "out", routed(segments, 1, INNER, hlim=59))


def ports_by_flow(wire, function, flows=300):
    frames = [wire.arriving("west", routed([local(function), remote(1)], 0, INNER, fl=flow + 1)) for flow in range(flows)]
    for frame in frames:
        wire.send("west", frame)
    return {frame[15:18]: port for port, frame in wire.receive(flows)}


def test_end_x_shares_flows_by_weight(wire):
    wire.apply(srv6(sid(2, "End.X", paths={"path": [path("cust", weight=3), path("out", weight=1)]})))
    ports = ports_by_flow(wire, 2)
    assert 195 < Counter(ports.values())["cust"] < 255 and len(ports) == 300
    assert ports_by_flow(wire, 2) == ports


@pytest.mark.parametrize("hash_policy", [0, 1])
def test_the_cache_keeps_the_kernels_ecmp_spread(wire, hash_policy):
    wire.apply(srv6(END))
    wire.node.sysctl({"ipv6/fib_multipath_hash_policy": hash_policy})
    wire.node.ip(f"route add {remote(1)}/128 nexthop via 3fff:1::2 nexthop via 3fff:2::2")
    ports = ports_by_flow(wire, 1)
    assert 110 < Counter(ports.values())["cust"] < 190 and len(ports) == 300
    assert ports_by_flow(wire, 1) == ports


def test_next_segment_is_local(wire):
    wire.apply(srv6(END, END_DT46))
    wire.expect("west", routed([local(1), local(1), local(0x46)], 0, INNER), "cust", customer(4, ttl=49))
    assert [row["packets"] for row in wire.node.data("show", "sids")] == [2, 1]


@pytest.mark.parametrize("address, length, bits, function, expected", [
    ("5f00:2::", 32, 32, 0xdeadbeef, "5f00:2:dead:beef::"),
    ("5f00:2:3:400::", 56, 16, 0xabcd, "5f00:2:3:4ab:cd00::"),
    ("5f00:2:3:4::", 64, 20, 0x12345, "5f00:2:3:4:1234:5000::"),
    ("5f00:2:3:4:5:6::", 96, 32, 0x80000001, "5f00:2:3:4:5:6:8000:1"),
    ("5f00:2:8000::", 33, 3, 5, "5f00:2:d000::"),
])
def test_sid_layouts(wire, address, length, bits, function, expected):
    other = locator(sid(function, "End"), name="other", address=address, length=length, function_length=bits)
    wire.apply(srv6(locators=[other, locator(END)]))
    for first in (expected, local(1)):
        wire.expect("west", routed([first, remote(1)], 0, INNER), "east", routed([first, remote(1)], 1, INNER, hlim=59))


def test_sids_that_share_a_slot(wire):
    """Enough scattered functions that many collide in the array."""
    functions = [(i * 2654435761 >> 7) % 0xffff + 1 for i in range(3000)]
    wire.apply(srv6(*[sid(function, "End") for function in set(functions)]))
    template = wire.arriving("west", routed([local(1), remote(1)], 0, INNER))
    for function in functions[::10]:
        wire.send("west", template[:44] + function.to_bytes(2, "big") + template[46:])
    assert len(wire.receive(300)) == 300
    counted = {address for address, row in wire.node.show("sids", "sid").items() if row["packets"]}
    assert counted == {local(function) for function in functions[::10]}


def test_in_the_locator_but_no_sid(wire):
    wire.apply(srv6(END))
    packets = [routed([address, remote(1)], 0, INNER) for address in (local(9), "5f00:1:a:1::5")]
    for packet in packets:
        wire.expect_drop("west", packet, "unknown-sid")
    assert wire.node.state()["ietf-srv6-base:srv6"]["local-sids"]["counters"]["cnt-3"] == {
        "in-pkts": "2", "in-octets": str(sum(map(len, packets)))}


def test_what_is_not_ours_is_the_kernels(wire):
    wire.apply(srv6(END))
    transit = [remote(5), remote(6)]
    wire.expect("west", routed(transit, 0, INNER), "east", routed(transit, 0, INNER, hlim=59))
    ours = routed([local(1), remote(1)], 0, INNER)
    assert wire.exchange("west", Ether(src=far_mac("west"), dst="06:99:99:99:99:99") / ours, 0) == []
    assert wire.exchange("west", Ether(src=far_mac("west"), dst=near_mac("west")) / Dot1Q(vlan=5) / ours, 0) == []
    assert wire.node.drops() == {}


def test_multi_buffer_frames(wire):
    wire.set_mtu(9000)
    wire.apply(srv6(END))
    segments, inner = [local(1), remote(1)], customer(6, size=8800)
    wire.expect("west", routed(segments, 0, inner), "east", routed(segments, 1, inner, hlim=59))
    assert wire.node.deferred() == 0
