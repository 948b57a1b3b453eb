"""Real traffic through the demo's chain."""
import socket

import pytest

from support.chain import SERVER, Chain
from support.lab import ROOT, run
from support.traffic import UDP_SEGMENT, transfer, udp_pair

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
