# SPDX-License-Identifier: Apache-2.0
"""How the copy of the kernel's routing spreads flows over legs, and follows neighbours."""
import time
from collections import Counter

import pytest

from support.configs import policy, steer_customers, steering
from support.flows import LINK_HEADER, Flows, macs_of
from support.lab import wait_until
from support.packets import customer, frame, local, remote, routed
from support.probe import tunnelled, udp_packet
from support.route_copy import (CONFIG, INTO_TABLE, asked, await_copy, copying_wire, gateway, gateway_mac,
                                neighbour_commands)
from support.wire import TABLE, far_address, far_mac

WEIGHTS = {11: 1, 12: 2, 13: 5}
LEGS = {gateway_mac("east", number) for number in WEIGHTS}
PREFIX = {4: "172.16.0.0/16", 6: "2001:db8:16::/48"}
FAMILIES = (4, 6)


def host(family, number):
    return f"172.16.{number // 250}.{number % 250 + 1}" if family == 4 else f"2001:db8:16::{number + 1:x}"


def to_hosts(family, count):
    return [tunnelled(INTO_TABLE, udp_packet(host(family, number))) for number in range(count)]


def multipath(family):
    return " ".join(f"nexthop via {gateway('east', number, family)} weight {weight}" for number, weight in WEIGHTS.items())


def objects(family):
    return "".join(f"nexthop add id {family}{number} via {gateway('east', number, family)} dev east\n" for number in WEIGHTS)


def group(family, weights):
    return f"nexthop replace id {family} group " + "/".join(f"{family}{number},{weight}" for number, weight in weights.items())


def from_copy(wire, packets):
    """The MACs, in a round that the copy alone answered. The kernel may choose other legs."""
    def attempt():
        before = asked(wire.node)
        macs = macs_of(wire, packets)
        return asked(wire.node) == before and macs

    return wait_until(attempt, 20)


def await_spread(wire, packets, weights):
    def is_by_weight():
        macs = from_copy(wire, packets)
        shares = {mac: count / len(macs) for mac, count in Counter(macs).items()}
        wanted = {gateway_mac("east", number): weight / sum(weights.values()) for number, weight in weights.items()}
        return shares == pytest.approx(wanted, abs=0.06) and macs

    return wait_until(is_by_weight, 10)


@pytest.fixture
def wire(lab, mode):
    made = copying_wire(lab, mode)
    made.node.ip(neighbour_commands("east", WEIGHTS))
    return made


def test_flows_spread_by_weight_and_keep_their_legs(wire):
    node = wire.node
    node.sysctl({"ipv4/nexthop_compat_mode": 0})
    for family in FAMILIES:
        packets = to_hosts(family, 1500)
        node.ip(f"route replace {PREFIX[family]} table {TABLE} {multipath(family)}")
        assert await_spread(wire, packets, WEIGHTS) == from_copy(wire, packets)

        weights = {11: 3, 12: 2, 13: 1}
        node.ip(f"{objects(family)}{group(family, weights)}\nroute replace {PREFIX[family]} table {TABLE} nhid {family}")
        before = await_spread(wire, packets, weights)
        assert from_copy(wire, packets) == before

        node.ip(f"nexthop delete id {family}12")
        after = await_spread(wire, packets, {11: 3, 13: 1})
        assert {old for old, new in zip(before, after) if old != new} == {gateway_mac("east", 12)}


def test_the_hash_policy_says_which_fields_spread_flows(wire):
    node = wire.node
    for family in FAMILIES:
        node.ip(f"route replace {PREFIX[family]} table {TABLE} {multipath(family)}")
        varied = {
            "destination": [udp_packet(host(family, i)) for i in range(200)],
            "source": [udp_packet(host(family, 0), source=host(family, i + 1)) for i in range(200)],
            "port": [udp_packet(host(family, 0), source_port=2000 + i) for i in range(200)],
            "label": [udp_packet(host(family, 0), label=i + 1) for i in range(200)]}
        packets = [tunnelled(INTO_TABLE, packet) for each in varied.values() for packet in each]

        def spreading_fields():
            macs = from_copy(wire, packets)
            return {field for i, field in enumerate(varied) if len(set(macs[i * 200:i * 200 + 200])) > 1}

        addresses, label = {"destination", "source"}, {"label"} if family == 6 else set()
        for number, fields, expected in [(0, 7, addresses | label), (1, 7, addresses | {"port"}), (2, 7, addresses),
                                         (3, 0x01, {"source"}), (3, 0x12, {"destination", "port"})]:
            node.sysctl({f"ipv{family}/fib_multipath_hash_fields": fields, f"ipv{family}/fib_multipath_hash_policy": number})
            wait_until(lambda: spreading_fields() == expected)


@pytest.mark.parametrize("hash_policy", [0, 1])
def test_outer_packets_spread_by_their_flow_label(wire, hash_policy):
    node = wire.node
    node.sysctl({"ipv6/fib_multipath_hash_policy": hash_policy})
    node.ip(f"route replace 5f00::/16 {multipath(6)}")
    wire.apply(CONFIG | steer_customers([remote(1)]))
    await_copy(node)
    start = bytes(routed([local(1), remote(1)], 0, customer(4)))
    through_end = [(6 << 28 | label).to_bytes(4, "big") + start[4:] for label in range(1, 1500)]
    assert await_spread(wire, through_end, WEIGHTS) == from_copy(wire, through_end)
    # A headend makes the label of the inner packet's ports.
    steered = [udp_packet(host(6, 0), source_port=2000 + i) for i in range(1500)]
    assert await_spread(wire, steered, WEIGHTS) == from_copy(wire, steered)


def test_a_tagged_frames_flow_keeps_its_leg_when_inner_packets_are_hashed(wire):
    node = wire.node
    node.sysctl({"ipv6/fib_multipath_hash_policy": 2})
    node.ip(f"route replace 5f00::/16 {multipath(6)}")
    wire.show_tags_to_xdp()
    wire.apply(CONFIG | steering([policy("p", [remote(1)], behavior="H.Encaps.L2")], [{"l2_interface": "cust", "policy": "p"}]))

    def legs_from_copy():
        before = asked(node)
        for number in range(30):
            wire.send("cust", frame(vlan=20, inner=customer(4, id=number)))
        seen = wire.receive(30)
        assert len(seen) == 30
        return asked(node) == before and {sent[:6].hex(":") for _, sent in seen}

    time.sleep(1)  # by when the copy has heard of all that, or is not used
    assert len(wait_until(legs_from_copy, 20) & LEGS) == 1


def test_a_neighbours_new_mac_is_followed_with_no_loss(wire):
    node = wire.node
    node.ip("".join(f"route add {host(family, 0)} dev cust table {TABLE}\n"
                    f"neighbour add {host(family, 0)} lladdr {far_mac('cust')} dev cust\n" for family in FAMILIES))
    # Of each family, one is on the link, and the other behind a gateway.
    packets, macs = to_hosts(4, 2) + to_hosts(6, 2), [far_mac("cust"), *sorted(LEGS)]
    with Flows(wire, packets) as flows:
        for mac in macs:
            node.ip("".join(f"neighbour replace {address} lladdr {mac} dev cust\n"
                            for family in FAMILIES for address in (host(family, 0), far_address("cust", family))))
            flows.await_only(mac)
    assert {passage.mac for passage in flows.passages()} == set(macs)
    assert from_copy(wire, packets) == [macs[-1]] * 4


def test_an_unresolved_neighbour_is_resolved_with_no_loss(wire):
    node = wire.node
    wire.answer_for_neighbours()
    node.ip(f"route add 10.0.3.0/24 dev out table {TABLE}\nroute add 3fff:3::/64 dev out table {TABLE}")
    on_link = [tunnelled(INTO_TABLE, udp_packet(far_address("out", family))) for family in FAMILIES]
    packets, macs = to_hosts(4, 1) + to_hosts(6, 1) + on_link, [far_mac("cust")] * 2 + [far_mac("out")] * 2
    time.sleep(1)  # by when the copy has heard of all that, or is not used
    assert macs_of(wire, packets * 5) == macs * 5
    assert from_copy(wire, packets) == macs


def test_packets_for_a_gateway_that_does_not_answer_are_counted(wire):
    node = wire.node
    node.ip(f"neighbour delete {far_address('cust')} dev cust")

    def is_counted_once():
        before = asked(node)
        wire.exchange("west", LINK_HEADER + to_hosts(6, 1)[0], count=0)
        return asked(node) == {**before, "neighbour": before.get("neighbour", 0) + 1}

    wait_until(is_counted_once, 10)


def hasten_neighbours(node, *ports):
    node.sysctl({f"ipv{family}/neigh/{port}/{name}": value for family in FAMILIES for port in ports for name, value in
                 [("base_reachable_time_ms", 400), ("delay_first_probe_time", 0), ("retrans_time_ms", 100)]})


def test_a_gateway_that_takes_another_mac_and_says_nothing_is_found_again(wire):
    wire.answer_for_neighbours()
    hasten_neighbours(wire.node, "cust")
    with Flows(wire, to_hosts(4, 1) + to_hosts(6, 1), may_lose=True) as flows:
        flows.await_only(far_mac("cust"))
        wire.far.ip(f"link set cust address {gateway_mac('cust', 11)}")
        flows.await_only(gateway_mac("cust", 11), seconds=20)


def test_a_group_leaves_out_a_gateway_that_dies_under_traffic(wire):
    node, ports = wire.node, ("cust", "out")
    wire.answer_for_neighbours()
    hasten_neighbours(node, *ports)
    for family in FAMILIES:
        for i, port in enumerate(ports):
            node.ip(f"nexthop add id {family}{i} via {far_address(port, family)} dev {port}")
        node.ip(f"{group(family, {0: 1, 1: 1})}\nroute replace {PREFIX[family]} table {TABLE} nhid {family}")
        assert all(node.pings(far_address(port, family)) for port in ports)
    with Flows(wire, to_hosts(4, 24) + to_hosts(6, 24), may_lose=True) as flows:
        flows.await_only(*map(far_mac, ports))
        wire.far.ip("address flush dev cust")  # its link stays up
        flows.await_only(far_mac("out"), seconds=20)
