# SPDX-License-Identifier: Apache-2.0
"""Damaged packets: both hooks do the same, send nothing malformed, and lose nothing silently."""
import random
from collections import Counter

from scapy.layers.inet6 import IPv6ExtHdrDestOpt, IPv6ExtHdrHopByHop
from scapy.utils import checksum

from support import everything
from support.configs import END, END_DT46, END_X, instance, locator, path, policy, service, services, sid, srv6, steering
from support.packets import customer, frame, local, outer, remote, routed, srh, with_dst, with_frame
from support.route_copy import await_copy
from support.wire import Wire, far_mac, without_id

SEED, COUNT = 9800, 4000
BOUND = {"policy_name": "p", "source_address": "2001:db8:f::1"}
CONFIG = srv6(locators=[
    locator(END, END_X, END_DT46, sid(3, "End.PSP_USP_USD"), sid(4, "End.DX4", paths={"path": [path("out", 4)]}),
            sid(5, "End.B6.Encaps", **BOUND), sid(6, "End.DX2", path={"l2-interface": "back"})),
    locator(name="next", address="5f00:bb:a::", csid_flavor="next"),
    locator(sid(1, "End_PSP"), name="replace", address="5f00:cc:cc:a::", length=64, block_length=48, csid_flavor="replace"),
]) | services(
    service(), service("flows", 0xae, in_interface_name="out", cache="per-flow"),
    service("hidden", 0xaf, "Masquerading-caching-proxy", in_interface_name="cust",
            instance=[instance(2, "east", "east", next_hop=far_mac("east"))]),
) | steering([policy("p", [remote(1), remote(2)])], [
    {"destination": "172.16.0.0/16", "policy": "p"}, {"destination": "2001:db8:16::/48", "protocol": "udp", "policy": "p"}])
OPTIONS = IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt()
# The SRH does not list the local SID, which a damaged Segments Left would then visit twice.
SEEDS = [with_dst(routed([remote(9), remote(1)], 0, customer(family)), local(n))
         for n in (1, 2, 3, 5, 0xad, 0xae, 0xaf) for family in (4, 6)] + [
    with_dst(routed([remote(1), remote(9)], 1, customer(family)), local(n))
    for n, family in [(0x46, 4), (0x46, 6), (3, 4), (4, 4)]] + [
    outer(local(3)) / OPTIONS / srh([remote(9), remote(1)], 0) / customer(4), with_frame(outer(local(6)), frame()),
    outer("5f00:bb:a:b::") / customer(4), with_dst(routed([remote(9), "::c:2:7171:1"], 0, customer(4)), "5f00:cc:cc:a:1::"),
    customer(4), customer(6)]


def mutants():
    rng = random.Random(SEED)
    seeds = [Wire.arriving("west", packet) for packet in SEEDS]
    for _ in range(COUNT):
        data = bytearray(rng.choice(seeds))
        # The first destination stays, so that every packet is the product's and none the kernel's.
        fixed = range(26, 34) if data[12] == 8 else [*range(22, 24), *range(38, 54), *([20] if data[38] == 0x20 else [])]
        for _ in range(rng.randint(1, 3)):
            at = rng.choice([i for i in range(14, min(len(data), 140)) if i not in fixed])
            data[at] = rng.choice([0, 1, 4, 41, 43, 44, 60, 255, data[at] ^ 1 << rng.randrange(8), rng.randrange(256)])
        yield bytes(data[:rng.randrange(62, len(data))] if rng.random() < 0.05 else data)


def well_formed(port, data):
    """Checks the frame, and returns it without link padding, which tc cannot always cut."""
    if port == "back":  # End.DX2 carries any frame
        return port, data
    packet = data[14:]
    if data[12:14] == b"\x08\x00":
        assert packet[0] >> 4 == 4 and checksum(packet[:(packet[0] & 15) * 4]) == 0
        length = int.from_bytes(packet[2:4], "big")
    else:
        assert data[12:14] == b"\x86\xdd" and packet[0] >> 4 == 6
        length = int.from_bytes(packet[4:6], "big") + 40
    assert 20 <= length <= len(packet)
    return port, (without_id(data) if packet[0] == 0x45 else data)[:14 + length]


def play(lab, mode, has_daemon=False):
    wire = Wire(lab, mode)
    wire.apply(CONFIG, icmp_errors={"rate": 1_000_000, "burst": 10_000})
    if has_daemon:
        wire.node.start_daemon()
        await_copy(wire.node)
    for data in mutants():
        wire.send("west", data)
    seen = Counter(well_formed(port, data) for port, data in wire.receive(1, quiet=0.5))
    done = sum(row["packets"] for row in wire.node.data("show", "sids") if row["behavior"] != "End.B6.Encaps")
    done += sum(row["packets"] for row in wire.node.data("show", "policies"))
    drops = wire.node.drops()
    assert done + sum(drops.values()) == COUNT and len(drops) >= 8 and "internal" not in drops
    return seen, drops


def test_the_hooks_agree_with_the_copy_and_without(lab):
    """With the copy, XDP takes its express way for what is still usual."""
    by_tc, tc_drops = play(lab, "tc")
    for mode, has_daemon in [("xdp", False), ("xdp", True), ("tc", True)]:
        seen, drops = play(lab, mode, has_daemon)
        assert drops == tc_drops
        assert [(port, data.hex()) for port, data in (seen - by_tc) + (by_tc - seen)] == []


def test_the_programs_leave_the_verifier_room(lab):
    wire = Wire(lab, "xdp")
    wire.apply(everything.CONFIG | everything.REMAINING_SERVICES, security={"internal-source": ["2001:db8::/32"]},
               **{"follow-kernel": True})
    wire.node.check_verifier_cost()
