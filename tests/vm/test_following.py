# SPDX-License-Identifier: Apache-2.0
"""The same frames through each kind of the kernel's seg6 routes, with and without acceleration."""
from collections import Counter

import pytest

from support import seg6
from support.configs import locator, service, services, sid, srv6
from support.guest import GuestWire
from support.lab import wait_until
from support.packets import customer, local, outer, remote, routed
from support.route_copy import await_copy
from support.wire import PORTS, without_id

PACKETS = [(port, packet) for port, packet, _ in seg6.FOLLOWED] + seg6.LEFT
LAST = outer("3fff:3::2") / customer(4)


def play(wire, packets):
    """All that leaves. Each port's last frame is a plain one, which shows that the guest has come to its end."""
    ports = {port for port, _ in packets} - {"cust", "back"}
    for port, packet in packets + [(port, LAST) for port in ports]:
        wire.send(port, packet)
    seen = wire.receive(1, patience=30, quiet=0.5)
    while sum(frame[38:54] == bytes(LAST)[24:40] for _, frame in seen) < len(ports):
        more = wire.receive(1, patience=30, quiet=0.5)
        assert more
        seen += more
    return Counter((port, (without_id(frame) if frame[23] == 1 else frame).hex()) for port, frame in seen)


def followed_packets(node):
    return sum(row["packets"] for view in ("sids", "policies") for row in node.data("show", view) if row["owner"] == "kernel")


def check_same(wire, packets, reference, routes):
    """An emulated CPU may miss a lease. The kernel then sends the same bytes, and the counters fall short."""
    def is_all_followed():
        before = followed_packets(wire.node)
        seen = play(wire, packets)
        assert (seen - reference, reference - seen) == (Counter(), Counter())
        counts.append(followed_packets(wire.node) - before)
        assert counts[-1] <= routes and len(counts) < 8, (counts, routes, wire.node.data("status")["follow-kernel"])
        return counts[-1] == routes

    counts = []
    wait_until(is_all_followed, 300)


def follow(wire, mode, config=None):
    wire.node.apply({"dataplane": {"interface": [{"name": port, "mode": mode} for port in PORTS], "follow-kernel": True}}
                    | (config or {}))
    await_copy(wire.node, 120)


@pytest.fixture(scope="module")
def linux(new_lab):
    with new_lab() as lab:
        wire = GuestWire(lab, "6.12")
        wire.node.sysctl({"vrf/strict_mode": 1, "ipv4/conf/all/rp_filter": 0, "ipv4/icmp_ratemask": 0, "ipv6/icmp/ratelimit": 0})
        wire.node.ip(seg6.ROUTES)
        wire.reference = play(wire, PACKETS)
        wire.node.start_daemon()
        yield wire


def test_linux_alone_forwards_what_is_to_be_followed(linux):
    packets = [(port, packet) for port, packet, _ in seg6.FOLLOWED]
    assert sum(play(linux, packets).values()) == len(packets) + 2


def test_the_same_bytes_leave(linux, mode):
    follow(linux, mode)
    check_same(linux, PACKETS, linux.reference, sum(routes for *_, routes in seg6.FOLLOWED))


def test_what_is_left_is_named(linux):
    status = linux.node.data("status")["follow-kernel"]
    assert {each["reason"] for each in status["left-routes"]} == {
        "it has an HMAC", "Linux rejects the packets of an IPv6 route on the loopback device"}
    assert {each["reason"] for each in status["left-packets"] if int(each["packets"])} == {
        "route", "header", "hop-limit", "too-big", "onward", "redirect", "nested"}
    findings = [detail for _, detail, _ in linux.node.findings("follow-kernel") if "VRF" in detail]
    assert [each.split(" default")[0] for each in findings] == [
        "VRF blue has no unreachable IPv4", "VRF blue has no unreachable IPv6", "VRF red has no unreachable IPv6"]
    step = {"sid": local(13), "behavior": "End.DT46", "owner": "kernel"}
    hub = bytes(linux.arriving("west", seg6.ending(13, seg6.toward(20, 4)))).hex()
    wait_until(lambda: linux.node.data("explain", "-i", "west", "--frame", hub).get("step", [0])[0] == step, 120)


@pytest.mark.parametrize("change, undo", [
    ("ip sr tunsrc set ::", "ip sr tunsrc set 2001:db8:f::1"),
    ("sysctl net.ipv6.seg6_flowlabel=1 net.ipv6.conf.east.hop_limit=33", "sysctl net.ipv6.seg6_flowlabel=-1"),
    ("ip nexthop replace id 1 encap seg6 mode encap.red segs 5f00::5 via 3fff:1::2 dev east; ip nexthop del id 2", "true"),
], ids=["source", "sysctls", "objects"])
def test_changes_are_followed(linux, change, undo):
    """Under tc, which has the kernel's own hash for the flow label."""
    packets = [("west", seg6.toward(number, family)) for number in (22, 25) for family in (4, 6)] + [("west", seg6.through(14))]
    if "nexthop" in change:
        packets = [("west", seg6.toward(21, family)) for family in (4, 6)]
    before = play(linux, packets)
    linux.node.sh(change + "; sleep 1")
    linux.node.sh("kill -STOP $(cat /run/srv6d.pid); sleep 2")
    reference = play(linux, packets)
    linux.node.sh("kill -CONT $(cat /run/srv6d.pid)")
    assert reference != before
    check_same(linux, packets, reference, len(packets))
    linux.node.sh(undo)


def test_configured_sids_work_beside_the_kernels(linux):
    """A proxy and an End in the locator that has the kernel's SIDs. The config's End takes over the kernel's End.X."""
    node, inner = linux.node, customer(4)
    proxy = service(out_interface_name="out", in_interface_name="out", inner_packet_type="IPv4")
    follow(linux, "tc", srv6(locators=[locator(sid(3, "End"))]) | services(proxy))
    for stops in ("kill -CONT", "kill -STOP"):
        node.sh(f"{stops} $(cat /run/srv6d.pid); sleep 2")
        linux.expect("west", seg6.through(3), "east", routed([local(3), remote(1)], 1, inner, hlim=59))
        linux.expect("west", seg6.ending(11, inner), "cust", customer(4, ttl=49))
        linux.expect("west", routed([local(0xad), local(11)], 0, inner), "out", inner)
        linux.expect("out", inner, "cust", customer(4, ttl=48))
    node.sh("kill -CONT $(cat /run/srv6d.pid)")
    through_both = routed([local(1), local(3), remote(1)], 0, inner)
    wait_until(lambda: [port for port, _ in linux.exchange("west", through_both)] == ["east"], 60)
    linux.expect_drop("west", seg6.through(0x77), "unknown-sid")
    owners = {each["sid"]: [owner["type"] for owner in each["owner"]]
              for each in node.state()["ietf-srv6-base:srv6"]["local-sids"]["local-sid"]}
    assert owners[local(3) + "/128"] == ["srv6ctl:static", "srv6ctl:kernel"]
