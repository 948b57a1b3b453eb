# SPDX-License-Identifier: Apache-2.0
"""Seeded frames of every shape: those that are not ours fare as without srv6ctl, and ours are sent or counted."""
import random
from collections import Counter

import pytest
from scapy.layers.inet import IP, UDP, IPOption_NOP, IPOption_Router_Alert
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether
from scapy.packet import Raw

from support.configs import END, END_DT46, policy, sid, srv6, steering
from support.packets import local, outer, remote, routed
from support.wire import TABLE, far_mac, near_mac, without_id

SEED = 20261224
OTHER_TABLE = 78
TENANTS = {"cust": TABLE, "out": OTHER_TABLE}
STEERED = {4: "172.30.0.0/16", 6: "2001:db8:30::/48"}
CONFIG = srv6(END, END_DT46, sid(0x47, "End.DT46", lookup_table_ipv4=OTHER_TABLE, lookup_table_ipv6=OTHER_TABLE)) | steering(
    [policy(port, [remote(table)]) for port, table in TENANTS.items()],
    [{"destination": prefix, "table": table, "policy": port} for port, table in TENANTS.items() for prefix in STEERED.values()])
PORTS = {port: {"table": table} for port, table in TENANTS.items()}
SOURCES = {4: ["172.17.0.9"] * 8 + ["241.0.0.1", "0.9.9.9", "0.0.0.0", "127.0.0.9", "169.254.3.3", "224.0.0.9", "10.0.2.1"],
           6: ["2001:db8:17::9"] * 8 + ["::ffff:10.1.1.1", "fec0::1", "::", "::1", "fe80::9", "ff02::9"]}
PRIORITY_TAGS = [[]] * 4 + [[Dot1Q(vlan=0, prio=6)], [Dot1AD(vlan=0), Dot1Q(vlan=0)]]
MARK = b"seeded"


def random_packet(dice, number, destinations, largest):
    """It ends with MARK and its number, so of its fragments only the last shows which it is."""
    destination = dice.choice(destinations)
    family = 6 if ":" in destination else 4
    source, ttl = dice.choice(SOURCES[family]), dice.choice([1, 2, 64, 64, 64, 255])
    if family == 4:
        headers = IP(src=source, dst=destination, ttl=ttl, id=number, tos=dice.randrange(256),
                     flags=dice.choice([0, 0, "DF", "MF"]),
                     options=dice.choice([[], [], [], [IPOption_NOP()] * 4, [IPOption_Router_Alert()]]))
    else:
        headers = IPv6(src=source, dst=destination, hlim=ttl, tc=dice.randrange(256), fl=dice.randrange(1 << 20))
        for extension in dice.choice([[], [], [IPv6ExtHdrHopByHop()], [IPv6ExtHdrDestOpt(), IPv6ExtHdrFragment(m=1, id=number)]]):
            headers /= extension
    size = dice.choice([0, 8, 200, 1000, largest]) // 8 * 8
    return headers / UDP(sport=dice.randrange(65536), dport=9) / Raw(bytes(size) + MARK + number.to_bytes(2, "big"))


def framed(dice, port, packet, tags=PRIORITY_TAGS, destinations=None):
    frame = Ether(src=far_mac(port), dst=dice.choice(destinations or [near_mac(port)]))
    for tag in dice.choice(tags):
        frame /= tag
    return bytes(frame / packet)


def play(wire, frames):
    seen = []
    for first in range(0, len(frames), 32):
        for port, frame in frames[first:first + 32]:
            wire.send(port, frame)
        seen += wire.receive(0, quiet=0.03)
    return seen + wire.receive(0, quiet=0.3)


def without_chance(frame):
    """Linux gives its own errors an id, and a flow label, at random."""
    if frame[12:14] == b"\x08\x00":
        return without_id(frame) if frame[23] == 1 and frame[14] == 0x45 else frame
    return frame[:15] + frame[18:] if frame[20] == 58 else frame


@pytest.mark.parametrize("has_daemon", [False, True])
def test_what_is_not_ours_fares_as_without_us(wire, has_daemon):
    dice = random.Random(SEED)
    destinations = ["192.0.2.7", "172.31.0.1", "248.0.0.1", "0.7.7.7", "127.0.0.7", "169.254.7.7", "239.7.7.7", "255.255.255.255",
                    "10.0.1.2", "10.0.1.1", "10.0.1.255", "2001:db8:31::1", "3fff:1::1", "3fff:1::2", "ff0e::7", "::1", "fec0::7"]
    frames = []
    for number in range(800):
        port = dice.choice(["west", "cust", "back"])
        macs = [near_mac(port)] * 6 + ["ff:ff:ff:ff:ff:ff", "01:00:5e:00:00:07", "0a:00:00:00:00:07"]
        tags = PRIORITY_TAGS + [[Dot1Q(vlan=5)], [Dot1Q(vlan=0), Dot1Q(vlan=5)]]
        frames.append((port, framed(dice, port, random_packet(dice, number, destinations, 1400), tags, macs)))
    wire.show_tags_to_xdp()
    wire.set_mtu(1300, "east")
    wire.node.sysctl({"ipv4/icmp_ratemask": 0, "ipv6/icmp/ratemask": "\n", "ipv4/conf/all/send_redirects": 0,
                      "ipv4/conf/west/send_redirects": 0})

    def outcome():
        return Counter((port, without_chance(frame)) for port, frame in play(wire, frames))

    alone = outcome()
    wire.apply(CONFIG, ports=PORTS)
    if has_daemon:
        wire.use_copy()
    assert outcome() == alone
    assert len(alone) > 150 and wire.node.drops() == {}


def ours(dice, number):
    """A port, a packet, and the one port and outer destination that it may leave with."""
    tenant = dice.choice(list(TENANTS))
    kind = dice.choice(["steered", "decapsulated", "midpoint", "intruder"])
    if kind == "steered":
        return tenant, random_packet(dice, number, ["172.30.1.1", "2001:db8:30::1"], 1400), ("east", remote(TENANTS[tenant]))
    inner = random_packet(dice, number, ["172.16.1.1", "2001:db8:16::1", "10.0.0.1", "3fff::1", "192.0.2.1", "224.0.0.1"], 1300)
    fields = {"hlim": dice.choice([1, 60, 60, 60]), "tc": dice.randrange(4)}
    if kind == "midpoint":
        return "west", routed([local(1), remote(1)], 0, inner, **fields), ("east", remote(1))
    packet = outer(local(0x46 if tenant == "cust" else 0x47), **fields) / inner
    return ("west", packet, (tenant, None)) if kind == "decapsulated" else (tenant, packet, None)


@pytest.mark.parametrize("has_daemon", [False, True])
def test_what_is_ours_is_sent_or_counted(wire, has_daemon):
    wire.node.ip(f"""route add 172.16.0.0/16 via 10.0.3.2 table {OTHER_TABLE}
                     route add 2001:db8:16::/48 via 3fff:3::2 table {OTHER_TABLE}
                     route add 10.0.0.0/24 via 10.0.3.2 table {OTHER_TABLE}""")
    wire.show_tags_to_xdp()
    wire.set_mtu(1400, "east")
    wire.apply(CONFIG, ports=PORTS, icmp_errors={"rate": 0})
    if has_daemon:
        wire.use_copy()
    dice = random.Random(SEED)
    cases = [ours(dice, number) for number in range(800)]
    seen = play(wire, [(port, framed(dice, port, packet)) for port, packet, _ in cases])

    left = Counter()
    for port, frame in seen:
        packet = Ether(frame).payload
        way = (port, packet.dst if port == "east" else None)
        if frame[-8:-2] == MARK:
            number = int.from_bytes(frame[-2:], "big")
            left[number] += 1
        else:
            number = packet[IP].id  # of a first fragment
        assert way == cases[number][2], cases[number][1].summary()
    drops = wire.node.drops()
    assert set(left.values()) == {1}
    assert len(left) + sum(drops.values()) == len(cases)
    assert len(left) > 150 and set(drops) == {"sec-1", "martian", "hop-limit", "too-big", "no-route", "congestion"}
