# SPDX-License-Identifier: Apache-2.0
"""End.DT4, End.DT6 and End.DT46: RFC 8986 4.6 to 4.8."""
import pytest
from scapy.layers.inet import IPOption_Router_Alert

from support.configs import END_DT4, END_DT6, END_DT46, srv6
from support.packets import customer, local, outer, remote, routed

CONFIG = srv6(END_DT4, END_DT6, END_DT46)
NOT_ECT, ECT_1, ECT_0, CE = range(4)


def last(function, inner, **fields):
    return routed([remote(1), local(function)], 1, inner, **fields)


def test_decapsulates_with_and_without_an_srh(wire):
    wire.apply(CONFIG)
    for function, family in [(4, 4), (6, 6), (0x46, 4), (0x46, 6)]:
        for packet in (last(function, customer(family)), outer(local(function)) / customer(family)):
            wire.expect("west", packet, "cust", customer(family, ttl=49))
    assert [row["packets"] for row in wire.node.data("show", "sids")] == [2, 2, 4]
    assert wire.node.deferred() == 0


def test_ipv4_checksum_stays_right(wire):
    """The ids take the checksum through its wrap-around."""
    wire.apply(CONFIG)
    base = int.from_bytes(bytes(customer(4, id=0))[10:12], "big")
    for target in (0x0000, 0x0001, 0xfefe, 0xfeff, 0xff00, 0xfffe):
        identifier = (base - target) % 0xffff
        wire.expect("west", last(4, customer(4, id=identifier)), "cust", customer(4, ttl=49, id=identifier))
    options = {"options": [IPOption_Router_Alert()]}
    wire.expect("west", last(4, customer(4, **options)), "cust", customer(4, ttl=49, **options))


@pytest.mark.parametrize("family", [4, 6])
def test_sizes(wire, family):
    wire.set_mtu(9000)
    wire.apply(CONFIG)
    for size in (0, 1, 3400, 8800):
        wire.expect("west", last(0x46, customer(family, size=size)), "cust", customer(family, ttl=49, size=size))
    padded = wire.arriving("west", last(0x46, customer(family))) + b"padding"
    wire.expect("west", padded, "cust", customer(family, ttl=49))


@pytest.mark.parametrize("family", [4, 6])
def test_ecn_follows_rfc_6040(wire, family):
    wire.apply(CONFIG)
    figure_4 = {NOT_ECT: [NOT_ECT, NOT_ECT, NOT_ECT, None], ECT_0: [ECT_0, ECT_1, ECT_0, CE],
                ECT_1: [ECT_1, ECT_1, ECT_1, CE], CE: [CE, CE, CE, CE]}
    for inner, by_outer in figure_4.items():
        for outer_ecn, result in enumerate(by_outer):
            packet = last(0x46, customer(family, traffic_class=0x28 | inner), tc=0x80 | outer_ecn)
            if result is None:
                wire.expect_drop("west", packet, "congestion")
            else:
                wire.expect("west", packet, "cust", customer(family, ttl=49, traffic_class=0x28 | result))


def test_hop_limit_propagates_inward(wire):
    wire.apply(srv6(END_DT46, hop_limit={"propagate": True}))
    for family in (4, 6):
        wire.expect("west", last(0x46, customer(family), hlim=20), "cust", customer(family, ttl=19))
        wire.expect("west", last(0x46, customer(family), hlim=200), "cust", customer(family, ttl=49))


def test_a_miss_is_not_retried_in_the_main_table(wire):
    wire.apply(CONFIG)
    wire.expect_drop("west", last(4, customer(4, dst="192.0.2.1")), "no-route")
    wire.expect_drop("west", last(6, customer(6, dst="2001:db8:99::1")), "no-route")
