# SPDX-License-Identifier: Apache-2.0
"""A frame belongs to the device that Linux would route it on, however it is framed."""
import fcntl
import os
import select
import socket
import struct

import pytest
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether

from support.configs import END, END_DT46, policy, srv6, steer_customers, steering
from support.lab import wait_until
from support.packets import customer, encapsulated, icmp_error, local, outer, remote, routed
from support.wire import TABLE, far_mac, near_mac, without_id, without_label

CONFIG = srv6(END, END_DT46) | steer_customers([remote(1)])
BY_TABLE = srv6(END) | steering(
    [policy("main", [remote(1)]), policy("tenant", [remote(2)])],
    [{"destination": "172.16.0.0/16", "policy": "main"}, {"destination": "172.16.0.0/16", "table": TABLE, "policy": "tenant"}])
PATH = [local(1), remote(1)]
VRRP_MAC, BRIDGE_MAC = "00:00:5e:00:01:07", "06:00:00:00:07:07"
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454ca, 1, 0x1000


def to_mac(mac, packet, port="cust"):
    return Ether(src=far_mac(port), dst=mac) / packet


def expect_steered(wire, frame, segment=1, port="cust"):
    wire.expect(port, frame, "east", encapsulated([remote(segment)], customer(4, ttl=49)), any_label=True)


@pytest.mark.parametrize("tags", [Dot1Q(vlan=0, prio=5), Dot1AD(vlan=0), Dot1AD(vlan=0) / Dot1Q(vlan=0) / Dot1Q(vlan=0, prio=1)],
                         ids=["802.1Q", "802.1ad", "three"])
def test_a_priority_tag_changes_nothing(wire, tags):
    def tagged(port, packet):
        return to_mac(near_mac(port), tags / packet, port)

    wire.show_tags_to_xdp()
    wire.apply(CONFIG, ports={"cust": {"external": True}}, security={"internal-source": ["2001:db8:e::/48"]})
    expect_steered(wire, tagged("cust", customer(4)))
    wire.expect("west", tagged("west", routed(PATH, 0, customer(4))), "east", routed(PATH, 1, customer(4), hlim=59))
    wire.expect_drop("cust", tagged("cust", routed(PATH, 0, customer(4))), "sec-1")
    wire.expect_drop("west", tagged("west", routed(PATH, 0, customer(4), src="2001:db8:bad::1")), "sec-2")
    wire.expect("cust", tagged("cust", customer(4, dst="192.0.2.1")), "west", customer(4, ttl=49, dst="192.0.2.1"))
    assert wire.exchange("cust", to_mac(near_mac("cust"), tags / Dot1Q(vlan=9) / customer(4)), 0) == []


def add_vrrp(wire):
    wire.node.sysctl({"ipv6/conf/default/disable_ipv6": 1})  # or it sends frames of its own
    wire.node.ip(f"link add vrrp link cust address {VRRP_MAC} up type macvlan mode bridge")


def test_what_is_sent_to_a_vrrp_address_is_steered(wire):
    add_vrrp(wire)
    wire.apply(BY_TABLE, ports={"cust": {"table": TABLE}})
    expect_steered(wire, to_mac(VRRP_MAC, customer(4)), 2)
    wire.expect_drop("cust", to_mac(VRRP_MAC, routed(PATH, 0, customer(4))), "sec-1")
    wire.node.ip("link set vrrp down")  # as on the backup router
    assert wire.exchange("cust", to_mac(VRRP_MAC, customer(4)), 0) == []


def test_a_rule_for_a_port_takes_in_a_macvlan_that_comes_later(wire):
    rules = steering([policy("p", [remote(1)])], [{"destination": "172.16.0.0/16", "interface": "cust", "policy": "p"}])
    wire.apply(srv6(END) | rules)
    wire.node.start_daemon()
    add_vrrp(wire)
    wait_until(lambda: {"name": "vrrp", "mode": "tc"}.items() <= wire.node.data("status")["interface"][-2].items())
    expect_steered(wire, to_mac(VRRP_MAC, customer(4)))


def bridge(wire, *ports):
    wire.node.ip(f"link add lan address {BRIDGE_MAC} up type bridge mcast_snooping 0\n"
                 + "\n".join(f"link set {port} master lan" for port in ports))


def test_a_listed_port_of_a_bridge_works(wire):
    bridge(wire, "cust")
    wire.apply(CONFIG)
    for mac in (BRIDGE_MAC, near_mac("cust")):
        expect_steered(wire, to_mac(mac, customer(4)))
        wire.expect("cust", to_mac(mac, routed(PATH, 0, customer(4))), "east", routed(PATH, 1, customer(4), hlim=59))


def test_a_bridges_table_holds_for_its_ports(wire):
    bridge(wire, "cust", "out")
    config = wire.with_ports(BY_TABLE, {"out": {"table": 9}})
    config["dataplane"]["interface"].append({"name": "lan", "table": TABLE})
    wire.node.apply(config)
    assert wire.node.warnings() == ["out is a port of lan, so its 'table' has no effect; set that on lan"]
    for port in ("cust", "out"):
        expect_steered(wire, to_mac(near_mac(port), customer(4), port), 2, port)
    switched = to_mac(far_mac("out"), customer(4))
    wire.expect("cust", switched, "out", switched)


def test_a_bridge_takes_the_table_of_its_ports(wire):
    bridge(wire, "cust")
    wire.apply(BY_TABLE, ports={"cust": {"table": TABLE}})
    expect_steered(wire, to_mac(BRIDGE_MAC, customer(4)), 2)


class Tun:
    def __init__(self, node):
        with node.entered():
            self.fd = os.open("/dev/net/tun", os.O_RDWR)
        node.lab.callback(os.close, self.fd)
        fcntl.ioctl(self.fd, TUNSETIFF, struct.pack("16sH", b"tun0", IFF_TUN | IFF_NO_PI))
        node.ip("link set tun0 addrgenmode none multicast off\nlink set tun0 up\naddress add 10.7.0.1/24 dev tun0")

    def send(self, packet):
        os.write(self.fd, bytes(packet))

    def receive(self):
        while select.select([self.fd], [], [], 3)[0]:
            if (packet := os.read(self.fd, 9999))[24:26] != b"\xff\x02":
                return packet
        raise TimeoutError


@pytest.mark.parametrize("has_daemon", [False, True])
def test_a_tun_is_a_port_like_any_other(wire, has_daemon):
    tun = Tun(wire.node)
    wire.node.ip(f"route add 172.16.9.0/24 dev tun0 table {TABLE}\nroute add {remote(7)}/128 dev tun0")
    config = wire.with_ports(CONFIG)
    config["dataplane"]["interface"].append({"name": "tun*", "mode": wire.mode})
    wire.node.apply(config)
    if has_daemon:
        wire.use_copy()
    for sent, port, expected in [
            (customer(4), "east", encapsulated([remote(1)], customer(4, ttl=49))),
            (customer(6), "east", encapsulated([remote(1)], customer(6, ttl=49))),
            (routed(PATH, 0, customer(4)), "east", routed(PATH, 1, customer(4), hlim=59)),
            (outer(local(0x46)) / customer(6), "cust", customer(6, ttl=49)),
            (customer(4, dst="192.0.2.1"), "west", customer(4, ttl=49, dst="192.0.2.1"))]:
        tun.send(sent)
        [(where, frame)] = wire.receive(1)
        assert (where, without_label(frame) if port == "east" else frame) == (port, wire.leaving(port, expected))

    tun.send(customer(4, size=1472))
    assert [(port, len(piece)) for port, piece in wire.receive(2)] == [("east", 1514), ("east", 162)]
    tun.send(customer(4, ttl=1))
    ethernet = bytes(12) + b"\x08\x00"
    assert without_id(ethernet + tun.receive()) == ethernet + bytes(icmp_error("10.7.0.1", customer(4, ttl=1), 11, 0, 0))

    for _ in range(2):  # the second time, the kernel has a neighbour entry
        wire.send("west", outer(local(0x46)) / customer(4, dst="172.16.9.9"))
        assert tun.receive() == bytes(customer(4, ttl=49, dst="172.16.9.9"))
        wire.send("west", routed([local(1), remote(7)], 0, customer(4)))
        assert tun.receive() == bytes(routed([local(1), remote(7)], 1, customer(4), hlim=59))
    assert wire.node.drops() == {"hop-limit": 1}


def test_a_tun_carries_no_frames(node):
    Tun(node)
    rules = steering([policy("p", [remote(1)], behavior="H.Encaps.L2")], [{"l2_interface": "tun0", "policy": "p"}])
    refused = node.apply(srv6(END) | rules, check=False)
    assert refused.returncode == 4 and "tun0 has no Ethernet header" in refused.stderr + refused.stdout


def test_the_nodes_own_multicast_is_left_alone(wire):
    wire.node.ip("route add 239.0.0.0/8 dev cust\nroute add 169.254.9.0/24 via 10.0.2.2")
    wire.apply(srv6(END) | steering([policy("p", [remote(1)])], [{"destination": "0.0.0.0/0", "policy": "p"}]))
    sender = wire.node.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for address, port in [("239.3.3.3", "cust"), ("169.254.9.9", "cust"), ("245.0.0.1", "east")]:
        sender.sendto(b"own", (address, 9))
        assert [where for where, _ in wire.receive(1)] == [port]
