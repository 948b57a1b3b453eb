# SPDX-License-Identifier: Apache-2.0
"""Steering by more than the destination, tables, and the filters at the domain's edge."""
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt

from support.configs import END, END_DT4, policy, sid, srv6, steer_customers, steering
from support.packets import customer, local, outer, remote, routed
from support.wire import TABLE


def numbered(*rules):
    return srv6() | steering([policy(f"p{n}", [remote(n)]) for n in range(1, len(rules) + 1)],
                             [{**rule, "policy": f"p{n}"} for n, rule in enumerate(rules, 1)])


def chosen(wire, packet, port="cust"):
    """The number of the rule that steered it, or None."""
    [(out_port, frame)] = wire.exchange(port, packet)
    return frame[43] if out_port == "east" else None


def test_conditions(wire):
    net = "172.16.0.0/16"
    wire.apply(numbered({"destination": "172.0.0.0/8"}, {"destination": net, "dscp": 46},
                        {"destination": net, "source": "192.0.2.0/24"}, {"destination": net, "protocol": "icmp"},
                        {"destination": net, "protocol": "tcp", "destination_port": "80-89"},
                        {"destination": net, "source_port": 53}, {"destination": net, "interface": "out"},
                        {"destination": net, "interface": "out", "dscp": 46}, {"destination": "172.16.9.0/24"},
                        {"protocol": 17, "destination_port": 4789}))
    ip = IP(src="172.17.0.9", dst="172.16.5.5")
    ipv6 = IPv6(src="2001:db8:17::9", dst="2001:db8:16::5")
    for packet, port, rule in [
        (ip / UDP(sport=1), "cust", 1), (customer(4, traffic_class=46 << 2 | 1), "cust", 2),
        (IP(src="192.0.2.9", dst=ip.dst) / UDP(sport=1), "cust", 3), (ip / ICMP(), "cust", 4),
        (ip / TCP(dport=89), "cust", 5), (ip / TCP(dport=90), "cust", 1), (ip / UDP(sport=1, dport=80), "cust", 1),
        (ip / UDP(sport=53), "cust", 6), (customer(4, sport=53, flags="MF"), "cust", 1), (customer(4), "out", 7),
        (customer(4, traffic_class=46 << 2), "out", 8), (customer(4, dst="172.16.9.1", sport=53), "out", 9),
        (IP(src=ip.src, dst="192.0.2.1") / UDP(dport=4789), "cust", 10),
        (ipv6 / IPv6ExtHdrDestOpt() / UDP(dport=4789), "cust", 10), (ipv6 / UDP(dport=4790), "cust", None),
    ]:
        assert chosen(wire, packet, port) == rule, packet.summary()


def test_two_tables_with_one_prefix(wire):
    wire.node.ip("route add 172.16.0.0/16 via 10.0.3.2 table 78")
    rules = numbered(*[{"destination": "172.16.0.0/16", "table": table} for table in (TABLE, 78)])
    wire.apply(rules | srv6(END_DT4, sid(5, "End.DT4", lookup_table_ipv4=78)),
               ports={"cust": {"table": TABLE}, "out": {"table": 78}})
    assert [chosen(wire, customer(4), port) for port in ("cust", "out", "back")] == [1, 2, None]
    for function, port in [(4, "cust"), (5, "out")]:
        wire.expect("west", outer(local(function)) / customer(4), port, customer(4, ttl=49))


def test_the_nodes_own_address_in_a_table_is_delivered_and_answers(wire):
    wire.node.ip(f"route add 10.0.2.0/24 dev cust table {TABLE}")
    wire.node.sysctl({"ipv4/conf/all/rp_filter": 1})
    wire.apply(srv6(END_DT4) | steer_customers([remote(1)]))
    [(port, frame)] = wire.exchange("west", outer(local(4)) / IP(src="172.16.5.5", dst="10.0.2.1", ttl=1) / ICMP())
    reply = IPv6(frame[14:])
    assert (port, reply.dst, reply[IP].src, reply[ICMP].type) == ("east", remote(1), "10.0.2.1", 0)


def test_sec_1_and_sec_2(wire):
    wire.apply(srv6(END), ports={"cust": {"external": True}},
               security={"sid-space": ["5f00:1::/32"], "internal-source": ["2001:db8:e::/48"]})
    path = [local(1), remote(1)]
    for packet in (routed(path, 0, customer(4)), outer(remote(1)) / UDP(), outer("2001:db8::1", src=remote(1)) / UDP()):
        wire.expect_drop("cust", packet, "sec-1")
    wire.expect("cust", customer(6), "west", customer(6, ttl=49))
    wire.expect_drop("west", routed(path, 0, customer(4), src="2001:db8:bad::1"), "sec-2")
    wire.expect("west", routed(path, 0, customer(4)), "east", routed(path, 1, customer(4), hlim=59))
