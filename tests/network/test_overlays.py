# SPDX-License-Identifier: Apache-2.0
"""A host's own tunnel, with default offloads, through a headend, a proxy and a tail end."""
import socket

import pytest

from support.chain import SERVER, Chain, demo_config
from support.traffic import UDP_SEGMENT, transfer, udp_pair

IP_MTU_DISCOVER, IP_PMTUDISC_DONT = 10, 0


def pass_all(chain):
    chain.firewall.run("nft", "flush ruleset")
    return chain


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("has_daemon", [False, True])
def test_tcp_in_vxlan(lab, family, has_daemon):
    chain = pass_all(Chain(lab).apply())
    for router in chain.routers.values() if has_daemon else []:
        router.start_daemon()
    transfer(chain.client, chain.server, chain.add_overlay(family))
    assert chain.drops() == {}


def test_vxlan_that_the_ingress_merges(lab):
    chain = pass_all(Chain(lab).apply())
    address = chain.add_overlay()
    chain.offloads("tso", "off", "tx-udp_tnl-segmentation", "off", "tx-udp_tnl-csum-segmentation", "off", "gro", "on")
    for router in chain.routers.values():  # GRO looks into VXLAN only on a host that has a socket for it
        router.ip("link add listener up type vxlan id 9 dstport 4789")
    transfer(chain.client, chain.server, address)
    assert chain.drops() == {}


def test_udp_segments_in_vxlan(lab):
    chain = pass_all(Chain(lab).apply())
    sender, receiver = udp_pair(chain.client, chain.server, chain.add_overlay())
    assert chain.client.pings("10.77.0.2")
    sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1000)
    sender.send(bytes(5000))
    assert [len(receiver.recv(9999)) for _ in range(5)] == [1000] * 5


@pytest.mark.parametrize("family", [4, 6])
def test_vxlan_over_a_narrow_core(lab, family):
    chain = pass_all(Chain(lab, core_mtu=1500).apply())
    transfer(chain.client, chain.server, chain.add_overlay(family), size=2_000_000)


def test_gso_without_df_is_fragmented(lab):
    chain = Chain(lab, core_mtu=1500)
    chain.apply(headend=without_own_traffic("headend"))

    def clear_df(listener, sender):
        sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)

    transfer(chain.client, chain.server, SERVER[4], size=2_000_000, prepare=clear_df)
    assert chain.drops() == {}


def without_own_traffic(name):
    config = demo_config(name)
    config["steering"]["own-traffic"] = False
    return config
