# SPDX-License-Identifier: Apache-2.0
"""The per-flow cache of End.AD."""
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from scapy.layers.inet import fragment
from scapy.layers.inet6 import IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import ARP

from support.configs import service, services, srv6
from support.packets import CUSTOMER, customer, frame, local, outer, remote, routed, srh, with_frame
from support.wire import without_label

CHAINS = [[local(0xad), remote(1)], [local(0xad), remote(2), remote(3)]]


def per_flow(**fields):
    return srv6() | services(service(cache="per-flow", **fields))


def lowered(packet):
    packet = packet.__class__(bytes(packet))
    if packet.version == 4:
        packet.ttl, packet.chksum = packet.ttl - 1, None
    else:
        packet.hlim -= 1
    return packet


def learn(wire, chain, inner):
    wire.expect("west", routed(chain, 0, inner), "out", inner)


def check_return(wire, chain, inner):
    wire.expect("back", inner, "east", routed(chain, 1, lowered(inner), hlim=59), any_label=True)


def pieces(family, sport, number):
    if family == 4:
        return fragment(customer(4, size=2000, sport=sport, id=number), 1000)
    whole = customer(6, size=2000, sport=sport)
    return fragment6(whole.__class__(src=whole.src, dst=whole.dst) / IPv6ExtHdrFragment(id=number) / whole.payload, 1000)


@pytest.mark.parametrize("family", [4, 6])
def test_chains_share_a_service(wire, family):
    wire.apply(per_flow())
    flows = [(CHAINS[n % 2], customer(family, sport=n)) for n in range(1, 6)]
    for chain, inner in flows:
        learn(wire, chain, inner)
    for chain, inner in flows:
        check_return(wire, chain, inner)
    wire.expect_drop("back", customer(family, sport=9), "flow-unknown")
    assert wire.node.deferred() == 0
    assert sorted((row["flows"], row["segments"]) for row in wire.node.data("show", "cache")) == [(2, CHAINS[0]), (3, CHAINS[1])]
    assert sorted((row["source-port"], row["destination"], row["protocol"]) for row in wire.node.data("show", "flows")) == [
        (n, CUSTOMER[family], 17) for n in range(1, 6)]

    learn(wire, CHAINS[0], flows[0][1])
    wire.apply(per_flow(max_flows=2000))
    check_return(wire, CHAINS[0], flows[0][1])
    wire.node.ctl("clear", "cache")
    wire.expect_drop("back", flows[0][1], "flow-unknown")


@pytest.mark.parametrize("family", [4, 6])
def test_fragments(wire, family):
    wire.set_mtu(9000)
    wire.apply(per_flow())
    for n, chain in enumerate(CHAINS):
        for piece in pieces(family, n, 10 + n)[::-1]:
            learn(wire, chain, piece)
    for n, chain in enumerate(CHAINS):
        passed, reassembled, split_anew = pieces(family, n, 10 + n), customer(family, size=2000, sport=n), pieces(family, n, n)
        for returned in (*passed[::-1], reassembled, *split_anew):
            check_return(wire, chain, returned)
    wire.expect_drop("back", pieces(family, 0, 99)[1], "flow-unknown")


def test_frames_go_by_vlan_and_flow_or_by_macs(wire):
    wire.show_tags_to_xdp()
    wire.apply(per_flow(inner_packet_type="Ethernet", next_hop=None))
    frames = [frame(vlan=1), frame(vlan=2), frame(inner=customer(6, sport=1)), frame(inner=customer(6, sport=2)),
              frame(1, inner=ARP()), frame(3, inner=ARP())]
    for n, carried in enumerate(frames):
        wire.expect("west", with_frame(outer(local(0xad)) / srh(CHAINS[n % 2], 0), carried), "out", carried)
    for n, carried in enumerate(frames):
        chain = CHAINS[n % 2]
        wire.expect("back", carried, "east", with_frame(outer(chain[1], 59) / srh(chain, 1), carried), any_label=True)


def test_only_idle_flows_expire(wire):
    wire.apply(per_flow(idle_timeout=2))
    idle, busy = customer(4, sport=1), customer(4, sport=2)
    learn(wire, CHAINS[0], idle)
    for _ in range(6):
        learn(wire, CHAINS[0], busy)
        time.sleep(0.4)
    check_return(wire, CHAINS[0], busy)
    assert [row["source-port"] for row in wire.node.data("show", "flows")] == [2]
    wire.expect_drop("back", idle, "flow-unknown")


def test_a_rewritten_flow_can_take_the_latest_chain(wire):
    wire.apply(per_flow(unknown_flow="latest-chain"))
    for n, chain in enumerate(CHAINS):
        learn(wire, chain, customer(4, sport=n))
    check_return(wire, CHAINS[0], customer(4, sport=0))
    check_return(wire, CHAINS[1], customer(4, sport=9))


def test_more_flows_than_slots_from_two_cpus(wire):
    wire.apply(per_flow(max_flows=1024))
    wire.sockets.pop("out").close()
    cpus, flows, sport_at = sorted(os.sched_getaffinity(0)), 6000, -37 - 8

    def from_port(data, port):
        return data[:sport_at] + port.to_bytes(2, "big") + data[sport_at + 2:]

    def hammer(n):
        os.sched_setaffinity(0, {cpus[n % len(cpus)]})
        arriving, returning = wire.arriving("west", routed(CHAINS[n], 0, customer(4))), wire.arriving("back", customer(4))
        for port in range(n, 2 * flows, 2):
            wire.send("west", from_port(arriving, port))
            # An earlier flow of either chain, which may have been evicted by now.
            wire.send("back", from_port(returning, port - port * 7 % min(port + 1, 3001)))

    with ThreadPoolExecutor() as threads:
        list(threads.map(hammer, range(2)))
    expected = [wire.leaving("east", routed(chain, 1, customer(4, 49), hlim=59)) for chain in CHAINS]
    returned = [without_label(data) for _, data in wire.receive(1, quiet=0.3)]
    for data in returned:
        port = int.from_bytes(data[sport_at:sport_at + 2], "big")
        assert data == from_port(expected[port % 2], port)
    assert returned and wire.node.drops() == {"flow-unknown": 2 * flows - len(returned)}
