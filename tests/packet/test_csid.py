# SPDX-License-Identifier: Apache-2.0
"""Compressed SIDs: RFC 9800."""
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6

from support.configs import END, END_DT4, END_X, locator, path, service, services, sid, srv6, steer_customers
from support.packets import customer, encapsulated, outer, remote, routed, with_dst
from support.wire import TABLE

INNER = customer(4)
UA = sid(0xe001, "End.X", paths={"path": [path("cust")]})
NEXT = srv6(locators=[locator(
    UA, END_DT4 | {"function": 0xe004}, sid(0xe005, "End.T", lookup_table_ipv6=TABLE), END_X | {"function": 0x20},
    address="5f00:bb:a::", csid_flavor="next")])


def shifts(wire, dst, port, expected):
    wire.expect("west", outer(dst) / INNER, port, outer(expected, 59) / INNER)
    wire.expect("west", routed([dst, remote(1)], 0, INNER),
                port, with_dst(routed([dst, remote(1)], 0, INNER, hlim=59), expected))


def test_next_csid_shifts(wire):
    wire.node.ip(f"route add 5f00::/16 via 3fff:4::2 table {TABLE}")
    wire.apply(NEXT)
    for dst, port, expected in [
        ("5f00:bb:a:b::", "east", "5f00:bb:b::"),
        ("5f00:bb:a:b:c:d:e:f", "east", "5f00:bb:b:c:d:e:f:0"),
        ("5f00:bb:a:e001:b::", "cust", "5f00:bb:b::"),
        ("5f00:bb:a:20:b::", "cust", "5f00:bb:b::"),
        ("5f00:bb:e001:b:c::", "cust", "5f00:bb:b:c::"),
        ("5f00:bb:e001:e001:c::", "cust", "5f00:bb:e001:c::"),  # the second is the next node's
        ("5f00:bb:e005:b::", "back", "5f00:bb:b::"),
    ]:
        shifts(wire, dst, port, expected)
    assert wire.node.deferred() == 0
    assert wire.node.show("sids", "sid")["5f00:bb:a::/48"]["packets"] == 4
    wire.expect_drop("west", outer("5f00:bb:a:b::", 1) / INNER, "hop-limit", (3, 0, 0))


def test_last_in_the_container(wire):
    wire.apply(NEXT)
    for dst, port in [("5f00:bb:a::", "east"), ("5f00:bb:e001::", "cust"), ("5f00:bb:a:e001::", "cust")]:
        segments = [dst, "5f00:bb:c:d::", remote(1)]
        wire.expect("west", routed(segments, 0, INNER), port, routed(segments, 1, INNER, hlim=59))
    wire.expect("west", routed(["5f00:bb:a::", remote(1)], 0, INNER), "east", outer(remote(1), 59) / INNER)  # PSP
    wire.expect("west", outer("5f00:bb:a::") / INNER, "west", customer(4, ttl=49))  # USD
    wire.expect_drop("west", outer("5f00:bb:e001::") / INNER, "upper-layer", (4, 4, 40))
    for dst in ("5f00:bb:a:e004::", "5f00:bb:e004::", "5f00:bb:a:a:e004::"):
        wire.expect("west", outer(dst) / INNER, "cust", customer(4, ttl=49))


def test_only_local_functions_match_without_the_node(wire):
    wire.node.ip("address add 5f00:bb:a::1/128 dev lo")
    wire.apply(NEXT)
    for dst in ("5f00:bb:20:b::", "5f00:bb:e099:b::"):
        wire.expect("west", outer(dst) / INNER, "east", outer(dst, 59) / INNER)
    [(_, reply)] = wire.exchange("west", outer("5f00:bb:a::1") / ICMPv6EchoRequest())
    assert ICMPv6EchoReply in IPv6(reply[14:])


def test_next_csid_of_32_bits(wire):
    wire.apply(srv6(locators=[locator(UA | {"function": 0xe0000001}, address="5f00:bb:cc:0:a::", length=80,
                                      csid_flavor="next", block_length=48, function_length=32)]))
    shifts(wire, "5f00:bb:cc:0:a:0:b:0", "east", "5f00:bb:cc:0:b::")
    shifts(wire, "5f00:bb:cc:e000:1:0:b:0", "cust", "5f00:bb:cc:0:b::")


def test_a_proxy_in_a_container(wire):
    wire.apply(NEXT | services(service(function=0xe0ad)))
    wire.expect("west", outer("5f00:bb:a:e0ad:b:e004::") / INNER, "out", INNER)
    wire.expect("back", INNER, "east", outer("5f00:bb:b:e004::", 59) / customer(4, ttl=49), any_label=True)


def replace_locator(*sids, **fields):
    return srv6(locators=[locator(*sids, **{"address": "5f00:bb:cc:a::", "length": 64, "block_length": 48,
                                            "csid_flavor": "replace", **fields})])


def at(segments, left, dst, hlim=60):
    return with_dst(routed(segments, len(segments) - 1 - left, INNER, hlim=hlim), dst)


def test_replace_csid(wire):
    wire.apply(replace_locator(END, END_X, END_DT4, sid(3, "End_PSP")))
    full, short = "e:4:d:3:c:2:b:1", "::c:2:b:1"
    for segments, before, after, port in [
        (["5f00:bb:cc:a:1::", full], (1, "5f00:bb:cc:a:1::"), (0, "5f00:bb:cc:b:1::3"), "east"),
        ([remote(9), full], (0, "5f00:bb:cc:a:1::3"), (0, "5f00:bb:cc:c:2::2"), "east"),
        ([remote(9), full], (0, "5f00:bb:cc:a:2::1"), (0, "5f00:bb:cc:e:4::"), "cust"),
        ([remote(9), full, short], (1, "5f00:bb:cc:a:1::"), (0, "5f00:bb:cc:b:1::3"), "east"),
        ([remote(9), short, remote(1)], (1, "5f00:bb:cc:a:1::2"), (0, remote(1)), "east"),
        ([remote(9), full], (0, "5f00:bb:cc:a:3::3"), (0, "5f00:bb:cc:c:2::2"), "east"),
    ]:
        wire.expect("west", at(segments, *before), port, at(segments, *after, hlim=59))
    for segments, left, dst, final in [([remote(9), full], 0, "5f00:bb:cc:a:3::1", "5f00:bb:cc:e:4::"),
                                       ([remote(9), short], 0, "5f00:bb:cc:a:3::3", "5f00:bb:cc:c:2::2")]:
        wire.expect("west", at(segments, left, dst), "east", outer(final, 59) / INNER)  # PSP
    wire.expect("west", at([remote(9), short], 0, "5f00:bb:cc:a:4::2"), "cust", customer(4, ttl=49))
    assert wire.node.deferred() == 0
    wire.expect_drop("west", at([remote(9), short], 0, "5f00:bb:cc:a:1::2"), "upper-layer", (4, 4, 80))
    wire.expect_drop("west", at([remote(9), full], 0, "5f00:bb:cc:a:1::3", hlim=1), "hop-limit", (3, 0, 0))
    beyond = at([remote(9), full], 1, "5f00:bb:cc:a:1::3")
    beyond.segleft = 2
    wire.expect_drop("west", beyond, "bad-srh", (4, 0, 43))


def test_replace_csid_of_16_bits(wire):
    wire.apply(replace_locator(END, address="5f00:bb:cc:a00::", length=56, function_length=8))
    segments = ["5f00:bb:cc:a01::", "8:7:6:5:4:3:2:1"]
    wire.expect("west", at(segments, 1, segments[0]), "east", at(segments, 0, "5f00:bb:cc:1::7", hlim=59))


def test_the_headend_packs(wire):
    nodes = [f"5f00:bb:{n:x}::" for n in range(1, 8)]
    for compression, segments, packed in [
        ({"block": "5f00:bb::/32"}, [*nodes, "5f00:bb:8:e004::"], ["5f00:bb:1:2:3:4:5:6", "5f00:bb:7:8:e004::"]),
        ({"block": "5f00:bb::/32"}, [*nodes[:2], remote(1), nodes[2]], ["5f00:bb:1:2::", remote(1), nodes[2]]),
        ({"block": "5f00:bb:cc::/48", "flavor": "replace"}, [f"5f00:bb:cc:{n}:1::" for n in range(1, 7)] + [remote(1)],
         ["5f00:bb:cc:1:1::", "5:1:4:1:3:1:2:1", "::6:1", remote(1)]),
    ]:
        wire.apply(srv6() | steer_customers(segments, compression=compression))
        wire.expect("cust", INNER, "east", encapsulated(packed, customer(4, ttl=49)), any_label=True)
