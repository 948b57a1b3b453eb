# SPDX-License-Identifier: Apache-2.0
"""A tenant stays in its table."""
import socket

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import Ether

from support.configs import END, END_DT46, path, policy, sid, srv6, steering
from support.packets import customer, encapsulated, local, outer, remote, routed, with_src
from support.wire import TABLE, near_address

TENANT = {"cust": {"table": TABLE}}
TO_SID = routed([local(1), remote(1)], 0, customer(4))
RULES = steering([policy("p", [remote(1)])], [{"destination": "2001:db8:16::/48", "table": TABLE, "policy": "p"}])


@pytest.mark.parametrize("has_daemon", [False, True])
def test_a_tenants_port_reaches_no_sid(wire, has_daemon):
    wire.apply(srv6(END, END_DT46) | RULES, ports=TENANT, security={"sid-space": ["5f00::/16"]})
    if has_daemon:
        wire.use_copy()
    for packet in (TO_SID, outer(local(0x46)) / customer(4), outer(remote(9)) / customer(4), with_src(customer(6), local(1))):
        wire.expect_drop("cust", packet, "sec-1")
    wire.expect("cust", customer(6), "east", encapsulated([remote(1)], customer(6, ttl=49)), any_label=True)


@pytest.mark.parametrize("fields, more", [
    ({"external": False}, []),
    ({}, [sid(9, "End.T", lookup_table_ipv6=TABLE)]),
    ({}, [sid(9, "End.X", paths={"path": [{"next-hop": "3fff:2::2", "table": TABLE}]})])])
def test_a_port_of_the_core_may_be_in_any_table(wire, fields, more):
    wire.apply(srv6(END, *more), ports={"cust": {"table": TABLE, **fields}})
    wire.expect("cust", TO_SID, "east", routed([local(1), remote(1)], 1, customer(4), hlim=59))


@pytest.mark.parametrize("has_daemon", [False, True])
def test_an_address_of_the_main_table_is_the_tenants_to_use(wire, has_daemon):
    clash = near_address("west", 4)
    wire.node.ip(f"route add 10.0.0.0/24 via 10.0.2.2 table {TABLE}")
    wire.set_mtu(2000, "west")
    wire.apply(srv6(END_DT46), ports=TENANT)
    if has_daemon:
        wire.use_copy()
    server = wire.node.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    server.bind(("", 4321))
    wire.expect("west", outer(local(0x46)) / customer(4, dst=clash), "cust", customer(4, ttl=49, dst=clash))
    assert [port for port, _ in wire.exchange("west", outer(local(0x46)) / customer(4, dst=clash, size=1600), 2)] == ["cust"] * 2
    wire.expect_drop("west", outer(local(0x46)) / customer(4, dst=clash, size=1600, flags="DF"), "too-big")
    wire.node.ip(f"route replace 10.0.0.0/24 dev cust table {TABLE}")
    assert wire.exchange("west", outer(local(0x46)) / customer(4, dst=clash, sport=7), 0, quiet=0.3) == []
    with pytest.raises(BlockingIOError):
        server.recv(9999)

    wire.send("west", outer(local(0x46)) / customer(4, dst=near_address("cust", 4)))
    server.settimeout(3)
    assert len(server.recv(9999)) == 37


def test_an_error_of_a_cross_connect_stays_in_its_ports_table(wire):
    rules = steering([policy("main", [remote(1)]), policy("tenant", [remote(2)])],
                     [{"destination": "172.17.0.0/16", "policy": "main"},
                      {"destination": "172.17.0.0/16", "table": TABLE, "policy": "tenant"}])
    wire.apply(srv6(sid(7, "End.DX4", paths={"path": [path("cust", 4)]})) | rules, ports=TENANT)
    [(port, error)] = wire.exchange("west", outer(local(7)) / customer(4, ttl=1))
    error = Ether(error)
    assert (port, error.payload.dst, error[IP].src, error[ICMP].type) == ("east", remote(2), near_address("cust", 4), 11)


def test_the_doctor_names_a_port_that_linux_routes_elsewhere(wire):
    wire.apply(srv6(END), ports=TENANT)
    fixes = [fix for _, _, fix in wire.node.findings("leaks")]
    assert fixes == [f"ip rule add iif cust lookup {TABLE} pref 2000", f"ip -6 rule add iif cust lookup {TABLE} pref 2000"]
    for fix in fixes:
        wire.node.run(*fix.split())
    assert wire.node.findings("leaks") == []


def test_the_doctor_names_interfaces_that_would_leak(wire):
    config = srv6(END) | steering([policy("p", [remote(1)])], [{"destination": "172.16.0.0/16", "policy": "p"}])
    wire.node.apply(config | {"dataplane": {"interface": ["west", "east", "cust"]}})
    [(status, detail, _)] = wire.node.findings("leaks")
    assert status == "warning" and "back, out" in detail and "172.16.0.0/16" in detail
    wire.node.sysctl({"ipv4/conf/back/forwarding": 0})
    assert "back" not in wire.node.findings("leaks")[0][1]
    wire.node.ip("route del default")
    assert wire.node.findings("leaks") == []
