# SPDX-License-Identifier: Apache-2.0
"""End.DX2, End.DX2V, End.DT2U, End.DT2M and H.Encaps.L2: RFC 8986 4.9 to 4.12, 5.3 and 5.4."""
import time

import pytest
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether
from scapy.packet import Raw

from support.configs import policy, sid, srv6, steering
from support.packets import SOURCE, customer, frame, local, outer, remote, site_mac, srh, with_frame
from support.wire import near_mac, without_label

BROADCAST = "ff:ff:ff:ff:ff:ff"
FRAMES = [frame(), frame(vlan=7), frame(dst=BROADCAST, inner=ARP()), frame(inner=customer(6, size=1000)),
          Ether(src=site_mac(1), dst=site_mac(2)) / Dot1AD(vlan=5) / Dot1Q(vlan=6) / customer(4),
          Ether(src=site_mac(1), dst=site_mac(2), type=0x88b5) / Raw(b"tiny")]
PEERS = {1: "2001:db8:e::1", 2: "2001:db8:e::2"}


def pushed(path, carried, reduced=False):
    headers = outer(path[0], 64, SOURCE)
    return with_frame(headers if reduced and len(path) == 1 else headers / srh(path, 0, reduced), carried)


def test_end_dx2(wire):
    wire.apply(srv6(sid(2, "End.DX2", path={"l2-interface": "cust"})))
    for carried in FRAMES:
        wire.expect("west", with_frame(outer(local(2)) / srh([local(2)], 0), carried), "cust", carried)
        wire.expect("west", with_frame(outer(local(2)), carried), "cust", carried)
    assert wire.node.deferred() == 0
    wire.expect_drop("west", outer(local(2)) / customer(4), "upper-layer", (4, 4, 40))
    wire.expect_drop("west", with_frame(outer(local(2)), b"short"), "truncated")


def test_end_dx2v(wire):
    entries = [{"vlan": 7, "interface": "cust"}, {"vlan": 8, "interface": "out"}, {"vlan": 0, "interface": "back"}]
    wire.apply(srv6(sid(2, "End.DX2V", lookup_table_vlan=1)) | {"layer2": {"vlan-table": [{"id": 1, "entry": entries}]}})
    for entry in entries:
        carried = frame(vlan=entry["vlan"])
        wire.expect("west", with_frame(outer(local(2)), carried), entry["interface"], carried)
    wire.expect_drop("west", with_frame(outer(local(2)), frame(vlan=9)), "unknown-vlan")


@pytest.mark.parametrize("behavior", ["H.Encaps.L2", "H.Encaps.L2.Red"])
def test_h_encaps_l2_per_port_and_vlan(wire, behavior):
    wire.show_tags_to_xdp()
    lists = {"port": [remote(1), remote(2)], "vlan": [remote(3)]}
    wire.apply(srv6() | steering([policy(name, path, behavior=behavior) for name, path in lists.items()], [
        {"l2_interface": "cust", "policy": "port"}, {"l2_interface": "cust", "vlan": 20, "policy": "vlan"},
        {"l2_interface": "out", "vlan": 20, "policy": "vlan"}]))
    reduced = behavior.endswith("Red")
    for carried in [*FRAMES, frame(dst=near_mac("cust"))]:
        wire.expect("cust", carried, "east", pushed(lists["port"], carried, reduced), any_label=True)
    for port in ("cust", "out"):
        wire.expect(port, frame(vlan=20), "east", pushed(lists["vlan"], frame(vlan=20), reduced), any_label=True)
    assert wire.exchange("out", frame(vlan=21), 0) == []
    wire.expect("out", customer(4), "west", customer(4, ttl=49))
    assert wire.node.deferred() == 0
    wire.expect_drop("cust", frame(inner=customer(4, size=1400)), "too-big")


def bridge(wire, ageing=300):
    wire.show_tags_to_xdp()
    ports = [{"interface": "cust"}, {"interface": "out", "ethernet-segment": 9}, {"interface": "back", "vlan": 30}]
    peers = [{"source-address": source, "unicast-policy": f"u{n}", "flood-policy": f"m{n}"} for n, source in PEERS.items()]
    policies = [policy(f"{kind}{n}", [remote(n + base)], behavior="H.Encaps.L2.Red")
                for n in PEERS for kind, base in (("u", 0), ("m", 0x10))]
    wire.apply(srv6(sid(1, "End.DT2U", lookup_table_mac=5), sid(2, "End.DT2M", flooding_table=5)) | steering(policies, [])
               | {"layer2": {"bridge": [{"id": 5, "ageing-time": ageing, "port": ports, "peer": peers}]}})


def check_outputs(wire, port, packet, src, dst, ports=(), segments=()):
    expected = [(each, bytes(frame(src, dst, 30 if each == "back" else None))) for each in ports]
    expected += [("east", wire.leaving("east", pushed([each], frame(src, dst), True))) for each in segments]
    seen = wire.exchange(port, packet, len(expected))
    assert sorted((where, without_label(data) if where == "east" else data) for where, data in seen) == sorted(expected)


def from_peer(peer, sid_address, src, dst):
    return with_frame(outer(sid_address, src=PEERS[peer]), frame(src, dst))


def test_a_bridge_floods_learns_and_follows_moves(wire):
    bridge(wire)
    floods = [remote(0x11), remote(0x12)]
    check_outputs(wire, "cust", frame(1, 2), 1, 2, ["out", "back"], floods)
    check_outputs(wire, "west", from_peer(2, local(1), 2, 1), 2, 1, ["cust"])
    check_outputs(wire, "cust", frame(1, 2), 1, 2, segments=[remote(2)])
    check_outputs(wire, "back", frame(3, 1, 30), 3, 1, ["cust"])
    check_outputs(wire, "west", from_peer(1, local(1), 2, 3), 2, 3, ["back"])
    check_outputs(wire, "back", frame(3, 2, 30), 3, 2, segments=[remote(1)])
    check_outputs(wire, "west", from_peer(1, local(1), 2, 99), 2, 99, ["cust", "out", "back"])
    assert [(row["address"], row["interface"], row["vlan"], row["peer"]) for row in wire.node.data("show", "macs")] == [
        (site_mac(1), "cust", None, None), (site_mac(2), None, None, PEERS[1]), (site_mac(3), "back", 30, None)]
    wire.expect_drop("cust", frame(4, 1), "filtered-frame")
    wire.expect_drop("west", from_peer(2, local(1), 5, 2), "filtered-frame")


def test_arg_fe2_is_the_split_horizon(wire):
    bridge(wire)
    check_outputs(wire, "out", frame(1, BROADCAST), 1, BROADCAST, ["cust", "back"], ["5f00:1:111:1:9::", "5f00:1:112:1:9::"])
    check_outputs(wire, "west", from_peer(1, local(2), 2, BROADCAST), 2, BROADCAST, ["cust", "out", "back"])
    check_outputs(wire, "west", from_peer(1, "5f00:1:a:2:9::", 2, BROADCAST), 2, BROADCAST, ["cust", "back"])


def test_macs_age_out(wire):
    bridge(wire, ageing=1)
    wire.exchange("cust", frame(1, 2), 4)
    check_outputs(wire, "west", from_peer(1, local(1), 2, 1), 2, 1, ["cust"])
    time.sleep(1.2)
    assert wire.node.data("show", "macs") == []
    check_outputs(wire, "west", from_peer(1, local(1), 2, 1), 2, 1, ["cust", "out", "back"])


def test_the_ietf_tree_alone_makes_a_flood_list(wire):
    paths = {"path": [{"l2-interface": "cust"}, {"l2-interface": "out"}]}
    wire.apply(srv6(sid(1, "End.DT2U", lookup_table_mac=5), sid(2, "End.DT2M", flooding_table=5, paths=paths)))
    for address, ports in [(local(1), ["cust", "out"]), (local(2), ["cust", "out"]), ("5f00:1:a:2:1::", ["out"])]:
        check_outputs(wire, "west", from_peer(1, address, 2, 1), 2, 1, ports)
