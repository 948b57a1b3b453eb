# SPDX-License-Identifier: Apache-2.0
"""Unmodified Linux network functions in a chain, under bulk TCP."""
import platform
import socket

import pytest

from support.chain import CLIENT, DEMO, SERVER, Chain, demo_config
from support.configs import instance, policy, service, services, sid, static_service
from support.lab import wait_until
from support.packets import srh
from support.traffic import transfer, udp_pair

PROXY = {"east": "fc00:0:2:ad::", "west": "fc00:0:2:da::"}
ONWARD = {"east": "fc00:0:3:46::", "west": "fc00:0:1:46::"}
WAYS = {"east": {"name": "east", "function": 0xad, "out_interface_name": "svc0", "in_interface_name": "svc1"},
        "west": {"name": "west", "function": 0xda, "out_interface_name": "svc1", "in_interface_name": "svc0"}}
FIREWALL = {"east": ["203.0.113.2", "2001:db8:f0::2"], "west": ["203.0.113.6", "2001:db8:f1::2"]}
IPV6_RTHDR = 57


@pytest.fixture
def chain(lab, mode):
    made = Chain(lab)
    if mode == "xdp":
        made.offloads("tx", "off", "gro", "on")
    return made


def proxy_with(*programs):
    return demo_config("proxy") | services(*programs)


def routed_service(way, **fields):
    return service(**{**WAYS[way], "next_hop": None, "next_hop_address": FIREWALL[way], **fields})


def load_rules(namespace, rules):
    namespace.run("nft", "-f", "-", input=f"flush ruleset\ntable inet test {{\n{rules}\n}}")


def test_a_stateful_firewall_behind_static_proxies(chain, mode):
    chain.apply(mode, proxy=proxy_with(*[
        static_service([ONWARD[way]], source="2001:db8:12::2", **WAYS[way], next_hop=None, next_hop_address=FIREWALL[way][:1])
        for way in WAYS]))
    transfer(chain.client, chain.server, SERVER[4])
    assert not chain.server.pings(CLIENT[4]) and chain.drops() == {}


def test_a_stateful_firewall_behind_per_flow_proxies(chain, mode):
    chain.apply(mode, proxy=proxy_with(*[routed_service(way, cache="per-flow") for way in WAYS]))
    for address in SERVER.values():
        transfer(chain.client, chain.server, address)
        sender, receiver = udp_pair(chain.client, chain.server, address)
        sender.send(b"x" * 5000)  # conntrack reassembles it, and splits it again
        assert len(receiver.recv(9000)) == 5000
    assert chain.drops() == {}


def test_a_nat_behind_dynamic_proxies(chain, mode):
    load_rules(chain.firewall, """chain out { type nat hook postrouting priority srcnat
        oifname east snat ip to 192.0.2.77
        oifname east ip6 daddr 2001:db8:b::/64 snat ip6 to 2001:db8:a::77
    }""")
    chain.apply(mode)
    assert [transfer(chain.client, chain.server, address) for address in SERVER.values()] == ["192.0.2.77", "2001:db8:a::77"]


def test_a_nat_behind_masquerading_proxies(chain, mode):
    """The hosts put the SRH in their own packets, so the NAT sees TCP and the final destination."""
    virtual = "2001:db8:b::80"
    load_rules(chain.firewall, f"""chain in {{ type nat hook prerouting priority dstnat
        ip6 daddr {virtual} dnat ip6 to {SERVER[6]}
    }}""")
    chain.headend.ip("route add 2001:db8:b::/64 via 2001:db8:12::2")
    chain.tailend.ip("route add 2001:db8:a::/64 via 2001:db8:23::2")
    for host in (chain.client, chain.server):
        host.sysctl({"ipv6/conf/all/seg6_enabled": 1, "ipv6/conf/eth0/seg6_enabled": 1})
    ends = {name: demo_config(name) | {"steering": {}} for name in ("headend", "tailend")}
    for config in ends.values():
        config["srv6"]["locators"]["locator"][0]["static"]["local-sids"]["sid"].append(sid(1, "End"))
    if int(platform.release().split(".")[0]) >= 7:  # even without srv6ctl, it fails to forward a GSO packet with such an SRH
        chain.offloads("tso", "off", "gso", "off", "gro", "off")
    chain.apply(mode, **ends, proxy=proxy_with(*[
        routed_service(way, behaviour="Masquerading-NAT-proxy", next_hop_address=FIREWALL[way][1:]) for way in WAYS]))

    def insert_srh(listener, sender):
        for end, path in [(sender, [PROXY["east"], "fc00:0:3:1::", "::"]), (listener, [PROXY["west"], "fc00:0:1:1::", "::"])]:
            end.setsockopt(socket.IPPROTO_IPV6, IPV6_RTHDR, bytes(srh(path, 0)))

    assert transfer(chain.client, chain.server, virtual, listen_on=SERVER[6], prepare=insert_srh) == CLIENT[6]
    assert chain.proxy.statistics("east")[1] > 6000 and chain.drops() == {}


def test_a_bridge_as_a_bump_in_the_wire(chain, mode):
    """The client and the server are on one LAN, and their ARP crosses the bridge too."""
    for namespace, ports in [(chain.firewall, ["west", "east", "default"]), (chain.proxy, ["svc0", "svc1"])]:
        namespace.sysctl({f"ipv6/conf/{port}/disable_ipv6": 1 for port in ports})
    chain.firewall.run("nft", "flush", "ruleset")
    chain.firewall.ip("link add wire up type bridge mcast_snooping 0\nlink set west master wire\nlink set east master wire")
    chain.client.ip("address add 10.5.0.1/24 dev eth0")
    chain.server.ip("address add 10.5.0.2/24 dev eth0")
    ends = {}
    for name, way in [("headend", "east"), ("tailend", "west")]:
        ends[name] = demo_config(name) | {
            "policies": {"policy": [policy("wire", [PROXY[way], ONWARD[way]], behavior="H.Encaps.L2")]},
            "steering": {"rule": [{"name": "wire", "l2-interface": "ce0", "policy": "wire"}]}}
        ends[name]["srv6"]["locators"]["locator"][0]["static"]["local-sids"]["sid"] = [
            sid(0x46, "End.DX2", path={"l2-interface": "ce0"})]
    for namespace, name in chain.ends:
        namespace.run("ethtool", "-K", name, "rxvlan", "off")
        if name.startswith("core"):
            namespace.ip(f"link set {name} mtu 1700")
    chain.apply(mode, **ends, proxy=proxy_with(*[service(**WAYS[way], inner_packet_type="Ethernet", next_hop=None)
                                                 for way in WAYS]))
    transfer(chain.client, chain.server, "10.5.0.2")
    assert chain.proxy.statistics("east")[1] > 6000


def test_a_service_that_originates_connections(chain, mode):
    chain.apply(mode)
    chain.firewall.ip("address add 192.0.2.99/32 dev lo\nroute replace 198.51.100.0/24 via 203.0.113.5 src 192.0.2.99")
    assert chain.client.pings(SERVER[4])  # the proxy learns the chain
    assert transfer(chain.firewall, chain.server, SERVER[4]) == "192.0.2.99"


def test_bypass_in_mid_transfer(chain, mode):
    chain.proxy.start_daemon()
    chain.apply(mode, proxy=proxy_with(*[routed_service(way, on_failure="bypass") for way in WAYS]))
    transfer(chain.client, chain.server, SERVER[4], meanwhile=lambda: chain.firewall.ip("link delete west"))
    sent, _, _, _, bypassed = chain.proxy.statistics("east")
    assert sent > 500 and bypassed > 3000


def test_a_second_instance_takes_over_in_mid_transfer(chain, mode, lab):
    second = lab.namespace("second").forward()
    for name, far_name in [("alt0", "west"), ("alt1", "east")]:
        chain.proxy.cable(name, second, far_name)
        chain.ends += [(chain.proxy, name), (second, far_name)]
    if mode == "xdp":
        chain.offloads("tx", "off", "gro", "on")
    chain.proxy.ip("address add 203.0.113.9/30 dev alt0\naddress add 203.0.113.13/30 dev alt1")
    second.ip("""address add 203.0.113.10/30 dev west
        address add 203.0.113.14/30 dev east
        route add 192.0.2.0/24 via 203.0.113.9
        route add 198.51.100.0/24 via 203.0.113.13""")
    second.run("nft", "-f", DEMO / "firewall.nft")
    others = {"east": instance(2, "alt0", "alt1", next_hop_address=["203.0.113.10"]),
              "west": instance(2, "alt1", "alt0", next_hop_address=["203.0.113.14"])}
    chain.proxy.start_daemon()
    chain.apply(mode, proxy=proxy_with(*[
        routed_service(way, inner_packet_type="IPv4", instance=[others[way]], liveness_probe={"interval": 100}) for way in WAYS]))

    def counts():
        return [row["in-packets"] for row in chain.proxy.data("show", "instances") if row["service"] == "east"]

    # Each firewall lets only its own connections' replies through.
    for _ in range(20):
        transfer(chain.client, chain.server, SERVER[4], size=1000, seconds=3)
    before = counts()
    assert min(before) > 0

    def kill_the_busy_one():
        busy = max((0, 1), key=lambda i: counts()[i] - before[i])
        load_rules([chain.firewall, second][busy], "chain dead { type filter hook prerouting priority 0; policy drop; }")
        wait_until(lambda: [row["status"] for row in chain.proxy.data("show", "instances")].count("not-answering") == 2)

    transfer(chain.client, chain.server, SERVER[4], meanwhile=kill_the_busy_one)
    assert all(now - then > 500 for now, then in zip(counts(), before))
