# SPDX-License-Identifier: Apache-2.0
"""H.Encaps, H.Encaps.Red and steering: RFC 8986 5.1 and 5.2."""
from collections import Counter

import pytest
from scapy.layers.inet import ICMP, IP, fragment

from support.configs import END, policy, srv6, steer_customers, steering
from support.packets import customer, encapsulated, local, remote

PATH = [remote(1), remote(2)]


@pytest.mark.parametrize("behavior", ["H.Encaps", "H.Encaps.Red"])
def test_whole_frames(wire, behavior):
    """A reduced SRH must not leave stale bytes, and 16 segments are past XDP's headroom."""
    for count in (1, 2, 3, 16):
        path = [remote(i) for i in range(count)]
        wire.apply(srv6() | steer_customers(path, behavior=behavior))
        for family in (4, 6):
            expected = encapsulated(path, customer(family, ttl=49), reduced=behavior.endswith("Red"))
            wire.expect("cust", customer(family), "east", expected, any_label=True)
        assert wire.node.deferred() == (2 if count == 16 and wire.mode == "xdp" else 0)
    assert wire.node.data("show", "policies")[0]["packets"] == 8


def test_padding_and_jumbo_frames(wire):
    wire.set_mtu(9000)
    wire.apply(srv6() | steer_customers(PATH))
    padded = wire.arriving("cust", customer(4, size=0)).ljust(60, b"\xee")
    wire.expect("cust", padded, "east", encapsulated(PATH, customer(4, 49, 0)), any_label=True)
    wire.expect("cust", customer(4, size=8872), "east", encapsulated(PATH, customer(4, 49, 8872)), any_label=True)


def labels(wire, packets):
    for packet in packets:
        wire.send("cust", packet)
    return [int.from_bytes(frame[15:18], "big") & 0xfffff for _, frame in wire.receive(len(packets))]


@pytest.mark.parametrize("family", [4, 6])
def test_flow_label_hashes_the_inner_flow(wire, family):
    wire.apply(srv6() | steer_customers(PATH))
    spread = labels(wire, [customer(family, sport=1000 + i) for i in range(100)])
    assert len(set(spread)) >= 99 and 0 not in spread
    assert len(set(labels(wire, [customer(family, size=size, ttl=10 + size) for size in range(5)]))) == 1


def test_fragments_share_a_label(wire):
    wire.apply(srv6() | steer_customers(PATH))
    assert len(set(labels(wire, fragment(customer(4, size=3000), 1000)))) == 1


def test_hop_limit_and_traffic_class(wire):
    for family in (4, 6):
        inner = {"family": family, "traffic_class": 0x28 | 2}
        wire.apply(srv6(hop_limit={"value": 9}, traffic_class={"value": 0xb8}) | steer_customers(PATH))
        expected = encapsulated(PATH, customer(ttl=49, **inner), hlim=9, tc=0xb8 | 2)
        wire.expect("cust", customer(**inner), "east", expected, any_label=True)
        wire.apply(srv6(hop_limit={"propagate": True}, traffic_class={"propagate": True}) | steer_customers(PATH))
        expected = encapsulated(PATH, customer(ttl=49, **inner), hlim=49, tc=0x28 | 2)
        wire.expect("cust", customer(**inner), "east", expected, any_label=True)


def test_longest_prefix_wins(wire):
    rules = {"0.0.0.0/0": 1, "172.16.0.0/16": 2, "172.16.5.4/31": 3}
    wire.apply(srv6() | steering([policy(f"p{n}", [remote(n)]) for n in rules.values()],
                                 [{"destination": prefix, "policy": f"p{n}"} for prefix, n in rules.items()]))
    for dst, n in [("172.16.5.5", 3), ("172.16.5.6", 2), ("192.0.2.1", 1)]:
        wire.expect("cust", customer(4, dst=dst), "east", encapsulated([remote(n)], customer(4, 49, dst=dst)), True)
    wire.expect("cust", customer(6), "west", customer(6, ttl=49))


def test_own_addresses_are_never_steered(wire):
    wire.apply(srv6() | steering([policy("p", PATH)], [{"destination": "0.0.0.0/0", "policy": "p"}]))
    [(port, reply)] = wire.exchange("cust", IP(src="10.0.2.2", dst="10.0.1.1") / ICMP())
    assert (port, IP(reply[14:])[ICMP].type) == ("cust", 0)
    for dst in ("10.0.2.255", "224.0.0.5", "255.255.255.255"):
        assert wire.exchange("cust", customer(4, dst=dst), 0) == []


def test_highest_preference_shares_by_weight(wire):
    wire.apply(srv6() | steer_customers({"segments": [remote(1)], "preference": 200, "weight": 4},
                                        {"segments": [remote(2)], "preference": 200},
                                        {"segments": [remote(3)], "weight": 100}))
    for flow in range(300):
        wire.send("cust", customer(4, sport=flow))
    shares = Counter(frame[43] for _, frame in wire.receive(300))
    assert set(shares) == {1, 2} and 210 < shares[1] < 270
    assert [(row["active"], row["packets"]) for row in wire.node.data("show", "policies")] == [
        (True, shares[1]), (True, shares[2]), (False, 0)]


def test_first_segment_is_local(wire):
    path = [local(1), remote(1)]
    wire.apply(srv6(END) | steer_customers(path))
    expected = encapsulated(path, customer(4, ttl=49), hlim=63)
    expected.dst, expected.segleft = remote(1), 0
    wire.expect("cust", customer(4), "east", expected, any_label=True)
