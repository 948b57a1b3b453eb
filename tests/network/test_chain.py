# SPDX-License-Identifier: Apache-2.0
"""Real traffic through the demo's chain."""
import socket

import pytest

from support.chain import CLIENT, SERVER, Chain, demo_config
from support.lab import ROOT, run
from support.route_copy import asked, await_copy
from support.traffic import UDP_SEGMENT, transfer, udp_pair

IP_MTU_DISCOVER, IP_PMTUDISC_DONT = 10, 0
# Whether a GSO packet crosses whole, is segmented after each rewrite, or is also merged again.
OFFLOADS = {"default": [], "segmented": ["tso", "off", "tx-ipxip6-segmentation", "off", "tx-udp-segmentation", "off"],
            "gro": ["gro", "on", "tx-ipxip6-segmentation", "off"], "checksummed": ["tx", "off", "gro", "on"]}


@pytest.mark.parametrize("offloads", OFFLOADS)
def test_bulk_tcp_and_udp(lab, offloads):
    chain = Chain(lab)
    if OFFLOADS[offloads]:
        chain.offloads(*OFFLOADS[offloads])
    chain.apply()
    for address in SERVER.values():
        transfer(chain.client, chain.server, address)
        sender, receiver = udp_pair(chain.client, chain.server, address)
        sender.send(b"one")
        assert receiver.recv(2000) == b"one"
        sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1400)
        sender.send(b"x" * 14000)
        assert [len(receiver.recv(20000)) for _ in range(10)] == [1400] * 10
    assert chain.drops() == {}
    # Segments are counted, not the skbs that carry them.
    assert chain.headend.data("show", "policies")[0]["packets"] >= 2 * 10_000_000 // 1448


def test_bulk_tcp_under_xdp(lab):
    chain = Chain(lab)
    chain.offloads("tx", "off", "gro", "on")
    chain.apply("xdp")
    for address in SERVER.values():
        transfer(chain.client, chain.server, address)
    assert chain.drops() == {}
    assert all(router.deferred() < 500 for router in chain.routers.values())


def test_the_chain_runs_on_the_copy(lab, mode):
    chain = Chain(lab)
    if mode == "xdp":
        chain.offloads("tx", "off", "gro", "on")
    chain.apply(mode)
    for router in chain.routers.values():
        router.start_daemon()
        await_copy(router)
    for address in SERVER.values():
        transfer(chain.client, chain.server, address)
    assert chain.drops() == {}
    # Of some 14,000 packets, those ask that come before their neighbour has answered.
    assert all(sum(asked(router).values()) < 500 for router in chain.routers.values())
    assert mode == "tc" or all(router.deferred() < 500 for router in chain.routers.values())


def test_auto_takes_tc_on_veth_and_says_why(lab):
    for interface in Chain(lab).apply().proxy.data("status")["interface"]:
        assert interface["mode"] == "tc" and "veth" in interface["reason"]


def test_xdp_reaches_a_service_behind_an_untouched_veth(lab):
    chain = Chain(lab).apply("xdp")
    for address in SERVER.values():
        assert chain.client.pings(address) and chain.client.pings(address)


def test_the_demo(lab, monkeypatch):
    monkeypatch.setenv("SRV6_DEMO_PREFIX", prefix := lab.namespace("demo").name)
    output = run(ROOT / "scripts/demo", timeout=900).stdout
    assert output.count(" 0% packet loss") == output.count("receiver") == output.count("blocked by the firewall") == 2
    assert f"{prefix}-" not in run("ip", "netns").stdout + run("mount").stdout


@pytest.mark.parametrize("offloads", ["default", "gro"])
def test_full_size_packets_over_1500_byte_links(lab, offloads):
    chain = Chain(lab, core_mtu=1500)
    if OFFLOADS[offloads]:
        chain.offloads(*OFFLOADS[offloads])
    chain.apply()
    sender, receiver = udp_pair(chain.client, chain.server, SERVER[4])
    sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
    for size in (1472, 5000):
        sender.send(data := bytes(i % 251 for i in range(size)))
        assert receiver.recv(9000) == data
    sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1472)
    sender.send(b"x" * 1472 * 3)
    assert [len(receiver.recv(9000)) for _ in range(3)] == [1472] * 3
    for address in SERVER.values():
        transfer(chain.client, chain.server, address)


@pytest.mark.parametrize("family", [4, 6])
def test_traceroute(lab, family):
    chain = Chain(lab).apply()
    assert chain.client.pings(SERVER[family])
    lines = chain.client.run("traceroute", "-n", "-q", "1", "-N", "1", "-w", "1", SERVER[family]).stdout.splitlines()
    hops = [line.split()[1] for line in lines[1:]]
    assert len(hops) == 5 and hops[-1] == SERVER[family]
    assert hops[0] == CLIENT[family][:-1] + "1"
    assert hops[1] == {4: "203.0.113.2", 6: "2001:db8:f0::2"}[family]
    assert hops[2] == {4: "203.0.113.5", 6: "2001:db8:f1::1"}[family]
    assert hops[3] == {4: "198.51.100.1", 6: "2001:db8:ff::3"}[family]


@pytest.mark.parametrize("family", [4, 6])
def test_the_nodes_own_traffic_is_steered(lab, family):
    """The headend has no route to the server, and full-size segments do not fit."""
    chain = Chain(lab, core_mtu=1500).apply()
    if family == 6:  # or the loopback's address, which the tail end does not steer, would be the source
        chain.headend.ip("address replace 2001:db8:ff::1/128 dev lo preferred_lft 0\n"
                         "address replace 2001:db8:12::1/64 dev core0 preferred_lft 0")
    assert transfer(chain.headend, chain.server, SERVER[family]) == CLIENT[family][:-1] + "1"
    assert chain.proxy.show("services", "name")["firewall-eastbound"]["in-packets"] > 6000
    config = demo_config("headend")
    config["steering"]["own-traffic"] = False
    chain.apply(headend=config)
    assert "unreachable" in chain.headend.run("ping", "-c", "1", SERVER[family], check=False).stderr
    assert "dev srv6ctl0" not in chain.headend.run("ip", f"-{family}", "route", "show", "table", "all", "type", "unicast",
                                                   "protocol", "211").stdout
